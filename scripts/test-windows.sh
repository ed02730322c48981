#!/usr/bin/env bash
# Builds the Windows library on Debian, and runs the C hosts against it under Wine.
set -euo pipefail
cd "$(dirname "$0")/.."

target=x86_64-pc-windows-gnu
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}/windows
export WINEPREFIX=$CARGO_TARGET_DIR/wine WINEDEBUG=-all LC_ALL=C.UTF-8
# Debian ships no standard library for Windows with this compiler, but does ship its source.
PATH=/usr/bin:/bin RUSTC_BOOTSTRAP=1 cargo build --release --locked -p quadrat-ffi --target $target -Zbuild-std=std,panic_unwind

release=$CARGO_TARGET_DIR/$target/release
x86_64-w64-mingw32-gcc -shared tests/c/wine/bcryptprimitives.c -o "$release/bcryptprimitives.dll"
rm -f "$release"/*.{qdx,qtin}
for source in tests/c/*.c; do
    x86_64-w64-mingw32-gcc -std=c99 -Wall -Werror -Icrates/quadrat-ffi/include "$source" "$release/quadrat.dll" -o "$release/host.exe"
    echo "$source"
    (cd "$release" && wine host.exe .)
done
