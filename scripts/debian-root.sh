#!/usr/bin/env bash
# Runs a command in another Debian release, kept in a folder: debian-root.sh SUITE [--offline] COMMAND...
#
# The root is made on first use. In it the checkout is /src, read-only, with a .venv of the root's own,
# and target/roots/SUITE as its target.
set -euo pipefail
cd "$(dirname "$0")/.."

export QUADRAT_ROOTS=${QUADRAT_ROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/quadrat/roots}
export QUADRAT_DATA=${QUADRAT_DATA:-$PWD/../shared/data}
export CARGO_HOME=${CARGO_HOME:-$HOME/.cargo}
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
export QUADRAT_RUST=${QUADRAT_RUST:-$(rustc --print sysroot)}
mkdir -p target .venv "$CARGO_HOME/registry" "$QUADRAT_ROOTS"

# The mounts are made in a private namespace, so nothing is left to unmount.
if [[ ${1:-} != --unshared ]]; then
    sudo=()
    [[ $EUID == 0 ]] || sudo=(sudo --preserve-env=QUADRAT_ROOTS,QUADRAT_DATA,CARGO_HOME,CARGO_TARGET_DIR,QUADRAT_RUST)
    exec "${sudo[@]}" unshare --mount scripts/debian-root.sh --unshared "$@"
fi

suite=$2
shift 2
[[ $suite =~ ^[a-z]+$ ]] || { echo "'$suite' is no Debian release; give one such as trixie or forky." >&2; exit 2; }
root=$QUADRAT_ROOTS/$suite
target=$CARGO_TARGET_DIR/roots/$suite

make_root() {
    local mirror
    # This machine's own mirror, if it has one for Debian. Otherwise debootstrap chooses.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    rm -rf --one-file-system "$root.unfinished" "$target"
    # An old debootstrap has no script for a new release, and sid's serves them all.
    debootstrap --variant=minbase --include=ca-certificates,iproute2,make \
        "$suite" "$root.unfinished" "$mirror" /usr/share/debootstrap/scripts/sid
    # No service is started, and nothing is installed that only people read.
    printf '#!/bin/sh\nexit 101\n' >"$root.unfinished/usr/sbin/policy-rc.d"
    chmod +x "$root.unfinished/usr/sbin/policy-rc.d"
    printf '%s\n' force-unsafe-io path-exclude=/usr/share/{doc,man,locale}/\* >"$root.unfinished/etc/dpkg/dpkg.cfg.d/small"
    mv "$root.unfinished" "$root"
}

# lend FOLDER PLACE [OPTIONS] shows a folder of this machine in the root.
lend() {
    mkdir -p "$root$2"
    mount --bind -o "${3:-rw}" "$1" "$root$2"
}

[[ -d $root ]] || make_root
mkdir -p "$root/own/venv" "$target"
if [[ ! -d $target/release && -d $CARGO_TARGET_DIR/release ]]; then
    # All that is built here serves there too, except what links GDAL.
    cp -a "$CARGO_TARGET_DIR/release" "$target"
    rm -rf "$target"/release/{quadrat,.fingerprint/gdal-*}
fi
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
lend "$PWD" /src ro
lend "$target" /src/target
lend "$root/own/venv" /src/.venv
lend "$CARGO_HOME/registry" /root/.cargo/registry
data=/absent
[[ ! -d $QUADRAT_DATA ]] || { data=/data && lend "$QUADRAT_DATA" /data ro; }
# Debian's own Rust cannot be lent, and is installed in the root instead.
[[ $QUADRAT_RUST == /usr ]] || lend "$QUADRAT_RUST" /opt/rust ro
# The root finds and trusts the same servers as this machine.
apt-config dump --no-empty Acquire::{http,https,Check-Date,Check-Valid-Until} >"$root/etc/apt/apt.conf.d/90machine"
cp --dereference /etc/hosts /etc/resolv.conf "$root/etc"
cp /etc/ssl/certs/ca-certificates.crt "$root/own/ca.crt"

offline=()
if [[ $1 == --offline ]]; then
    # QGIS's desktop and g.extension go online by themselves. Dask needs loopback.
    offline=(unshare --net sh -c 'ip link set lo up && exec "$@"' sh)
    shift
fi
exec chroot "$root" env --ignore-environment --chdir=/src \
    HOME=/root LANG=C.UTF-8 PATH=/opt/rust/bin:/usr/sbin:/usr/bin \
    PIP_CERT=/own/ca.crt CARGO_HTTP_CAINFO=/own/ca.crt PYTHONPYCACHEPREFIX=/own/pycache QUADRAT_DATA=$data \
    "${offline[@]}" "$@"
