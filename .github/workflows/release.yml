# For a tag such as v0.1.0: the library and a wheel for each system, and one QGIS plugin with all the libraries.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: linux-x86_64, runner: ubuntu-24.04 }
          - { system: linux-aarch64, runner: ubuntu-24.04-arm }
          - { system: darwin-aarch64, runner: macos-15 }
          - { system: darwin-x86_64, runner: macos-15-intel }
          - { system: win32-x86_64, runner: windows-2025 }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build the wheel, and try it
        run: |
          python -m pip install "cibuildwheel>=3,<4"
          python -m cibuildwheel --output-dir dist
      - name: Take the library from the wheel
        run: |
          python -m zipfile --extract dist/*.whl wheel
          mkdir -p "dist/lib/${{ matrix.system }}"
          cp wheel/quadrat/*quadrat.* "dist/lib/${{ matrix.system }}"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: dist

  bundle:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - name: Make the plugin, the GRASS add-ons and the archive of libraries
        run: |
          python3 scripts/package.py qgis dist/lib dist
          for archive in dist/without-library/*.zip; do mv "$archive" "dist/$(basename "$archive" .zip)-without-library.zip"; done
          python3 scripts/package.py grass-addons dist/lib dist
          cp crates/quadrat-ffi/include/quadrat.h LICENSE dist/lib
          cd dist
          python3 -m zipfile --create quadrat-libraries.zip lib
          python3 -m zipfile --create quadrat-grass-addons.zip grass install_grass.py
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: |
            dist/*.zip
            dist/*.whl
      - name: Draft the release
        if: github.ref_type == 'tag'
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes dist/*.zip dist/*.whl
