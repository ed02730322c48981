#!/usr/bin/env bash
# Runs the C hosts under Wine, against the Windows library that `make dist` ships.
set -euo pipefail
cd "$(dirname "$0")/.."

work=${CARGO_TARGET_DIR:-$PWD/target}/test-windows
export WINEPREFIX=$work/wine WINEDEBUG=-all LC_ALL=C.UTF-8
folder=$work/win32-x86_64
rm -rf "$folder"
scripts/build-libraries.sh "$work" win32-x86_64

x86_64-w64-mingw32-gcc -shared tests/c/wine/bcryptprimitives.c -o "$folder/bcryptprimitives.dll"
for source in tests/c/*.c; do
    x86_64-w64-mingw32-gcc -std=c99 -Wall -Werror -Icrates/quadrat-ffi/include "$source" "$folder/quadrat.dll" -o "$folder/host.exe"
    echo "$source"
    (cd "$folder" && wine host.exe .)
done
