#!/usr/bin/env bash
# Lays out the command, the library, its header and their helpers: install.sh RELEASE_FOLDER PREFIX
# DESTDIR, if it is set, goes before every path that is written.
set -euo pipefail

release=$1 prefix=${2/#\~/$HOME}
[[ $prefix == /* ]] || prefix=$PWD/$prefix
root=${DESTDIR:-}$prefix
library=libquadrat.so
[[ $(uname) != Darwin ]] || library=libquadrat.dylib

# put MODE FILE takes the contents from standard input. Removing first spares a program that is running.
put() {
    mkdir -p "$(dirname "$root/$2")"
    rm -f "$root/$2"
    cat >"$root/$2"
    chmod "$1" "$root/$2"
}

put 755 bin/quadrat <"$release/quadrat"
put 755 "lib/$library" <"$release/$library"
[[ $(uname) != Darwin ]] || install_name_tool -id "$prefix/lib/$library" "$root/lib/$library"
put 644 include/quadrat.h <"$(dirname "$0")/../crates/quadrat-ffi/include/quadrat.h"
put 644 lib/pkgconfig/quadrat.pc <<END
prefix=${prefix// /\\ }
libdir=\${prefix}/lib
includedir=\${prefix}/include

Name: quadrat
Description: Exact, fast geoprocessing for land-use analysis
Version: $("$release/quadrat" --version | cut -d' ' -f2)
Libs: -L\${libdir} -lquadrat
Cflags: -I\${includedir}
END
"$release/quadrat" completions bash | put 644 share/bash-completion/completions/quadrat
"$release/quadrat" completions zsh | put 644 share/zsh/site-functions/_quadrat
"$release/quadrat" completions fish | put 644 share/fish/vendor_completions.d/quadrat.fish
echo "Installed in $root"
