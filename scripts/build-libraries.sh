#!/usr/bin/env bash
# Builds libquadrat as it is handed to others, into FOLDER/SYSTEM: build-libraries.sh FOLDER [SYSTEM...]
#
# Without a system it builds for this one, and for Windows if the tools for that are at hand.
set -euo pipefail
folder=$(mkdir -p "$1" && cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
source scripts/systems.sh

# That of `make dist`'s environment, or on other systems than Debian the user's own.
[[ ! -x .venv/bin/cargo-zigbuild ]] || export CARGO_ZIGBUILD_PYTHON_PATH=$PWD/.venv/bin/python
zigbuild() {
    PATH=$PWD/.venv/bin:$PATH command -v cargo-zigbuild || {
        echo "A library for older Linux systems needs cargo-zigbuild; install it with pip." >&2
        return 1
    }
}

build() {
    local system=$1 target file tool
    target=$(rust_target "$system")
    local options=(--release --locked -p quadrat-ffi)
    case $system in
    linux-*)
        file=libquadrat.so
        # Zig links against the symbols of an older C library than this machine's: that of RHEL 8.
        tool=$(zigbuild)
        with_standard_library "$target" "$tool" zigbuild "${options[@]}" --target "$target.2.28"
        ;;
    darwin-*)
        file=libquadrat.dylib
        cargo build "${options[@]}" --target "$target"
        ;;
    win32-*)
        file=quadrat.dll
        with_standard_library "$target" cargo build "${options[@]}" --target "$target"
        ;;
    esac
    mkdir -p "$folder/$system"
    cp "$(target_folder "$target")/$target/release/$file" "$folder/$system"
}

if (($# == 0)); then
    set -- "$(this_system)"
    if can_build_for_windows; then
        set -- "$@" win32-x86_64
    else
        echo "There is no library for Windows: that needs MinGW and 'rustup target add x86_64-pc-windows-gnu'." >&2
    fi
fi
for system; do build "$system"; done
