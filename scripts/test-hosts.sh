#!/usr/bin/env bash
# Builds the command in another Debian release, and tests it with that release's QGIS, GRASS, GDAL and Python:
# test-hosts.sh SUITE
set -euo pipefail
cd "$(dirname "$0")/.."

suite=$1
in_root() { scripts/debian-root.sh "$suite" "$@"; }

in_root scripts/install-dependencies.sh test
in_root cargo build --release --locked
in_root dpkg-query --show qgis grass-core gdal-bin python3
# The checkout is read-only there.
pytest=(-o cache_dir=target/pytest --tb=short)
# Debian's pyproj may not find its data by itself. The package's wheels bring their own, and must not be told.
# What is left out depends on no host: installing, the names that crates export, and the slowest comparisons with GEOS.
in_root --offline env PROJ_DATA=/usr/share/proj .venv/bin/pytest "${pytest[@]}" --numprocesses=auto --dist=loadfile --no-loadscope-reorder \
    --ignore=tests/test_installing.py --deselect=tests/test_released.py::test_the_names_that_crates_export \
    --deselect=tests/cli/test_overlay_against_geos.py::test_published_layers
in_root --offline .venv/package/bin/pytest "${pytest[@]}" tests/python
