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
# The checkout is read-only there. Installing depends on no host, and needs the network.
pytest=(-o cache_dir=target/pytest)
in_root --offline .venv/bin/pytest "${pytest[@]}" --numprocesses=auto --dist=loadfile --ignore=tests/test_installing.py
in_root --offline .venv/package/bin/pytest "${pytest[@]}" tests/package
