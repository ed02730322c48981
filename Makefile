# Every target installs what it needs on Debian. README.md describes them.

export PATH := $(PATH):$(HOME)/.cargo/bin
export CARGO_TARGET_DIR ?= $(CURDIR)/target

RELEASE = $(CARGO_TARGET_DIR)/release
LIBRARY = $(RELEASE)/libquadrat.$(if $(filter Darwin,$(shell uname)),dylib,so)
NEED = scripts/install-dependencies.sh
# GDAL's and QGIS's bindings belong to the system's Python.
PYTHON = $(firstword $(wildcard /usr/bin/python3) python3)

RADIUS = 10
SHAPE = disk
OUTPUT = $(CARGO_TARGET_DIR)/run/richness.tif

.PHONY: build run test test-windows lint bench dist wheel install install-grass header
.NOTPARALLEL:

build:
	@$(NEED) build
	cargo build --release --locked

# Paths reach the shell through the environment, so that spaces and quotes in them stay text.
run: export QUADRAT_IN = $(or $(value INPUT),$(CARGO_TARGET_DIR)/run/landscape.tif)
run: export QUADRAT_OUT = $(OUTPUT)
run: build
	@mkdir -p "$$CARGO_TARGET_DIR/run"
ifeq ($(value INPUT),)
	@$(NEED) run
	$(PYTHON) scripts/landscape.py "$$QUADRAT_IN"
endif
	"$(RELEASE)/quadrat" richness --radius "$(RADIUS)" --shape "$(SHAPE)" --overwrite -- "$$QUADRAT_IN" "$$QUADRAT_OUT"
	@echo "The result is $$QUADRAT_OUT; open it in QGIS."

lint:
	@$(NEED) test
	cargo fmt --check
	cargo clippy --all-targets --locked -- -D warnings
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	for module in plugin/grass/*.quadrat.*/*.py; do .venv/bin/mypy "$$module" || exit; done

test: lint build
	cargo test --locked
	.venv/bin/pytest
	.venv/package/bin/pytest tests/package

test-windows:
	@$(NEED) windows
	scripts/test-windows.sh

bench: build
	@$(NEED) bench
	PYTHONPATH=tests .venv/bin/python -m bench $(ONLY)

dist: build
	@$(NEED) run
	$(PYTHON) scripts/package.py qgis "$(LIBRARY)" dist
	$(PYTHON) scripts/package.py grass-addons "$(LIBRARY)" dist

wheel:
	@$(NEED) wheel
	.venv/bin/pip wheel --no-deps --wheel-dir dist .

install: export QUADRAT_PREFIX = $(or $(value PREFIX),/usr/local)
install: build
	scripts/install.sh "$(RELEASE)" "$$QUADRAT_PREFIX"

install-grass: export QUADRAT_PREFIX = $(or $(value PREFIX),$(HOME)/.grass8/addons)
install-grass: build
	@$(NEED) run
	$(PYTHON) scripts/package.py grass "$(LIBRARY)" "$$QUADRAT_PREFIX"

header:
	QUADRAT_WRITE_HEADER=1 cargo test --locked -p quadrat-ffi --test header
