"""Where libquadrat may be."""

from __future__ import annotations

import ctypes.util
import importlib.util
import os
import platform
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

FILE_NAME = {"win32": "quadrat.dll", "darwin": "libquadrat.dylib"}.get(sys.platform, "libquadrat.so")


def system() -> str:
    """The platform of this process, such as linux-x86_64, darwin-aarch64 or win32-x86_64."""
    # Windows on ARM names its own processor, also to a program that it emulates.
    machine = sysconfig.get_platform().partition("-")[2] if sys.platform == "win32" else platform.machine()
    return f"{sys.platform}-{ {'amd64': 'x86_64', 'arm64': 'aarch64', '': 'x86'}.get(machine, machine) }"


def _folders() -> Iterator[Path]:
    here = Path(__file__).parent.parent
    yield from (here / "lib" / system(), here)
    # A wheel has the library too, so pip can install it for a plugin that came without.
    package = importlib.util.find_spec("quadrat")
    yield from map(Path, (package and package.submodule_search_locations) or ())
    prefixes = [os.path.expanduser("~/.local"), sys.prefix]
    if sys.platform != "win32":
        prefixes += ["/usr/local", "/opt/homebrew"]
    yield from (Path(prefix, "bin" if sys.platform == "win32" else "lib") for prefix in prefixes)


def candidates() -> Iterator[str]:
    """The libraries to try, in order. QUADRAT_LIBRARY rules out all others."""
    if chosen := os.environ.get("QUADRAT_LIBRARY"):
        yield chosen
        return
    yield from (str(folder / FILE_NAME) for folder in _folders() if os.path.isfile(folder / FILE_NAME))
    if installed := ctypes.util.find_library("quadrat"):
        yield installed
