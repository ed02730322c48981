#!/usr/bin/env bash
# Installs what a make target needs and the machine lacks: install-dependencies.sh LEVEL
# LEVEL is build, run, wheel, dist, test, bench, roots, windows or arm.
set -euo pipefail
cd "$(dirname "$0")/.."

level=$1
packages=(build-essential pkg-config libgdal-dev libsqlite3-dev ca-certificates)
[[ $level == build ]] || packages+=(python3 python3-numpy python3-gdal)
if [[ $level == test || $level == bench ]]; then
    packages+=(gdal-bin python3-venv python3-pyproj qgis qgis-providers python3-qgis grass-core grass-dev)
    packages+=(subversion git strace xvfb xauth)
fi
[[ $level != bench ]] || packages+=(python3-matplotlib python3-scipy time)
[[ $level != bench ]] || command -v npm >/dev/null || packages+=(npm)
[[ $level != roots ]] || packages+=(debootstrap debian-archive-keyring)
case $level in wheel | dist | windows | arm) packages+=(python3-venv) ;; esac
[[ $level != dist && $level != windows ]] || packages+=(gcc-mingw-w64-x86-64)
[[ $level != windows ]] || packages+=(wine wine64)
[[ $level != arm ]] || packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. Needed: Rust, and the equivalents of ${packages[*]}" >&2
    exit 0
fi

as_root() { if [[ $EUID == 0 ]]; then "$@"; else sudo "$@"; fi; }

install() {
    local missing=() package
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    as_root apt-get update -q
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"
}

# Debian 12's plain rustc is too old; the one that it builds browsers with is current.
has_browsers_rust() { apt-cache show rustc-web >/dev/null 2>&1; }

rust_is_recent() {
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    found=$(rustc --version 2>/dev/null | cut -d' ' -f2) || return 1
    command -v cargo >/dev/null && dpkg --compare-versions "$found" ge "$needed"
}

install "${packages[@]}"

if command -v rustup >/dev/null; then
    rust_is_recent || rustup update stable
    if [[ $level == test ]] && ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
        rustup component add rustfmt clippy
    fi
elif ! rust_is_recent || ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
    if has_browsers_rust; then
        install rustc-web cargo-web rustfmt-web rust-web-clippy
    else
        install rustc cargo rustfmt rust-clippy
    fi
fi
rust_is_recent || { echo "Rust is older than Cargo.toml's rust-version; install a current one with rustup." >&2; exit 1; }

# The source of a standard library for other systems.
if [[ $level == dist || $level == windows || $level == arm ]] && has_browsers_rust; then
    install rustc-web cargo-web rust-web-src
fi

# python_group GROUP FOLDER [VENV OPTIONS] installs a dependency group of pyproject.toml.
python_group() {
    local group=$1 folder=$2 wanted requirements
    [[ -x $folder/bin/pip ]] || /usr/bin/python3 -m venv "${@:3}" "$folder"
    wanted=$(/usr/bin/python3 -c "
import sys, tomllib
print(*tomllib.load(open('pyproject.toml', 'rb'))['dependency-groups'][sys.argv[1]])" "$group")
    [[ $(cat "$folder/$group.installed" 2>/dev/null) != "$wanted" ]] || return 0
    read -ra requirements <<<"$wanted"
    "$folder/bin/pip" install --quiet "${requirements[@]}"
    echo "$wanted" >"$folder/$group.installed"
}

# PyQGIS, GRASS and GDAL's bindings belong to Debian's Python, whichever comes first on PATH.
case $level in wheel | dist | arm) python_group dist .venv --system-site-packages ;; esac
[[ $level != test && $level != bench ]] || python_group "$level" .venv --system-site-packages
[[ $level != test && $level != bench ]] || python_group package .venv/package
[[ $level != bench ]] || python_group landschaft .venv/landschaft
[[ $level != bench ]] || python_group sedona .venv/sedona
[[ $level != bench || -d .venv/mapshaper ]] || npm install --silent --prefix .venv/mapshaper mapshaper@0.8.14
