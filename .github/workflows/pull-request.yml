# For a pull request: the two halves of .ci/run, side by side. Tests on the real data say that they are skipped.
name: pull request

on:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: make ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        target: [test, test-hosts SUITE=trixie]
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      # Debian 12 with rustup. The tests mount small file systems, trace programs and enter a Debian root.
      image: rust:1.95-bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - run: make ${{ matrix.target }}
