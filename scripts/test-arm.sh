#!/usr/bin/env bash
# Runs the C hosts and the engines' tests on an emulated 64-bit ARM processor, where the kernels use NEON.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/systems.sh

emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
work=${CARGO_TARGET_DIR:-$PWD/target}/test-arm
folder=$work/linux-aarch64
rm -rf "$folder"
scripts/build-libraries.sh "$work" linux-aarch64

for source in tests/c/*.c; do
    aarch64-linux-gnu-gcc -std=c99 -Wall -Werror -Icrates/quadrat-ffi/include "$source" \
        -L"$folder" -Wl,-rpath,"$folder" -lquadrat -o "$folder/host"
    echo "$source"
    "${emulator[@]}" "$folder/host" "$folder"
done

target=$(rust_target linux-aarch64)
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=${emulator[*]}
with_standard_library "$target" cargo test --locked --tests --no-fail-fast --target "$target" \
    --workspace --exclude quadrat-cli --exclude quadrat-ffi
