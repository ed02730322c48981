# What the scripts that build for other systems share. A system is named as the plugin's loader names it.

this_system() {
    local machine
    machine=$(uname -m)
    echo "$(uname | tr '[:upper:]' '[:lower:]')-${machine/arm64/aarch64}"
}

rust_target() {
    case $1 in
    linux-x86_64 | linux-aarch64) echo "${1#*-}-unknown-linux-gnu" ;;
    darwin-x86_64 | darwin-aarch64) echo "${1#*-}-apple-darwin" ;;
    win32-x86_64) echo x86_64-pc-windows-gnu ;;
    *)
        echo "'$1' is no known system; choose from linux-x86_64, linux-aarch64 and win32-x86_64." >&2
        return 2
        ;;
    esac
}

has_standard_library() { [[ -d $(rustc --print target-libdir --target "$1") ]]; }

# Debian's compiler comes with no standard library for other systems, but with the source of one.
has_debians_source() { [[ -x /usr/bin/rustc && -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library ]]; }

can_build_for_windows() {
    command -v x86_64-w64-mingw32-gcc >/dev/null && { has_standard_library x86_64-pc-windows-gnu || has_debians_source; }
}

# Two compilers would undo each other's work in one folder.
target_folder() {
    local folder=${CARGO_TARGET_DIR:-$PWD/target}
    if has_standard_library "$1"; then echo "$folder"; else echo "$folder/cross"; fi
}

# with_standard_library TARGET COMMAND... runs a Cargo command, with Debian's compiler if ours lacks that target.
with_standard_library() {
    local target=$1
    shift
    if has_standard_library "$target"; then
        "$@"
    elif has_debians_source; then
        CARGO_TARGET_DIR=$(target_folder "$target") PATH=/usr/bin:/bin RUSTC_BOOTSTRAP=1 "$@" -Zbuild-std=std,panic_unwind
    else
        echo "Rust has no standard library for $target; add it with 'rustup target add $target'." >&2
        return 1
    fi
}
