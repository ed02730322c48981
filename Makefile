# Every target installs what it needs on Debian. README.md describes them.

export PATH := $(PATH):$(HOME)/.cargo/bin
export CARGO_TARGET_DIR ?= $(CURDIR)/target

RELEASE = $(CARGO_TARGET_DIR)/release
LIBRARY_NAME = libquadrat.$(if $(filter Darwin,$(shell uname)),dylib,so)
LIBRARY = $(RELEASE)/$(LIBRARY_NAME)
NEED = scripts/install-dependencies.sh
# GDAL's and QGIS's bindings belong to the system's Python.
PYTHON = $(firstword $(wildcard /usr/bin/python3) python3)
THIS_SYSTEM = $(shell bash -c 'source scripts/systems.sh && this_system')

RADIUS = 10
SHAPE = disk
OUTPUT = $(CARGO_TARGET_DIR)/run/richness.tif

SUITE = trixie
DIST = dist
SHIPPED = $(CARGO_TARGET_DIR)/shipped

.PHONY: build run check test test-hosts test-windows test-arm lint bench dist wheel install install-grass generated
.NOTPARALLEL:

build:
	@$(NEED) build
	cargo build --release --locked

# Paths reach the shell through the environment, so that spaces and quotes in them stay text.
run: export QUADRAT_IN = $(or $(value INPUT),$(CARGO_TARGET_DIR)/run/cover2021.tif)
run: export QUADRAT_OUT = $(OUTPUT)
run: build
	@mkdir -p "$$CARGO_TARGET_DIR/run"
ifeq ($(value INPUT),)
	@$(NEED) run
	$(PYTHON) scripts/example.py "$$CARGO_TARGET_DIR/run"
endif
	"$(RELEASE)/quadrat" richness --radius "$(RADIUS)" --shape "$(SHAPE)" --overwrite -- "$$QUADRAT_IN" "$$QUADRAT_OUT"
	@echo "The result is $$QUADRAT_OUT; open it in QGIS. docs/guide/first-steps.md goes on from here."

lint:
	@$(NEED) test
	cargo fmt --check
	cargo clippy --all-targets --locked -- -D warnings
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	for module in plugin/grass/*.quadrat.*/*.py; do .venv/bin/mypy "$$module" || exit; done

check: lint build
	cargo test --locked
	.venv/bin/pytest -m quick
	.venv/package/bin/pytest -m quick tests/python

test: lint build
	@$(NEED) wheel
	cargo test --locked
	@# The files keep their order, since QGIS changes GDAL's settings for the rest of a process.
	.venv/bin/pytest --numprocesses=auto --dist=loadfile --no-loadscope-reorder
	.venv/package/bin/pytest tests/python

test-hosts: export QUADRAT_SUITE = $(SUITE)
test-hosts: build
	@$(NEED) roots
	scripts/test-hosts.sh "$$QUADRAT_SUITE"

test-windows:
	@$(NEED) windows
	scripts/test-windows.sh

test-arm:
	@$(NEED) arm
	scripts/test-arm.sh

bench: build
	@$(NEED) bench
	PYTHONPATH=tests .venv/bin/python -m bench $(ONLY)

# SYSTEMS lists those to build for, such as linux-x86_64 linux-aarch64 win32-x86_64.
dist:
	@$(NEED) $(if $(filter-out $(THIS_SYSTEM),$(or $(SYSTEMS),others)),dist,wheel)
	rm -rf "$(SHIPPED)" "$(DIST)"/quadrat_qgis-*.zip
	scripts/build-libraries.sh "$(SHIPPED)" $(SYSTEMS)
	$(PYTHON) scripts/package.py qgis "$(SHIPPED)" "$(DIST)"
	$(PYTHON) scripts/package.py grass-addons "$(SHIPPED)" "$(DIST)"

wheel:
	@$(NEED) wheel
	scripts/build-libraries.sh "$(SHIPPED)" $(THIS_SYSTEM)
	PATH="$(CURDIR)/.venv/bin:$$PATH" QUADRAT_WHEEL_LIBRARY="$(SHIPPED)/$(THIS_SYSTEM)/$(LIBRARY_NAME)" \
		python3 -m pip wheel --no-deps --wheel-dir "$(DIST)" .

install: export QUADRAT_PREFIX = $(or $(value PREFIX),/usr/local)
install: build
	scripts/install.sh "$(RELEASE)" "$$QUADRAT_PREFIX"

install-grass: export QUADRAT_PREFIX = $(or $(value PREFIX),$(HOME)/.grass8/addons)
install-grass: build
	@$(NEED) run
	$(PYTHON) scripts/package.py grass "$(LIBRARY)" "$$QUADRAT_PREFIX"

# The C header, and the hosts' lists of choices.
generated:
	QUADRAT_WRITE_GENERATED=1 cargo test --locked --test header --test choices
