"""Builds libquadrat into the Python package's wheel. It needs Rust, and no GDAL.

`make wheel` names a library that is already built, for older systems too, in QUADRAT_WHEEL_LIBRARY.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build_library(root: str) -> Path:
    cargo = shutil.which("cargo") or shutil.which("cargo", path=Path.home() / ".cargo" / "bin")
    if not cargo:
        raise SystemExit("Building quadrat from source needs Rust; install it with rustup, or install a wheel.")
    options = ["--release", "--locked", "--package", "quadrat-ffi", "--message-format", "json-render-diagnostics"]
    printed = subprocess.run([cargo, "build", *options], cwd=root, stdout=subprocess.PIPE, check=True).stdout
    messages = map(json.loads, printed.splitlines())
    files = next(message["filenames"] for message in messages if message.get("target", {}).get("kind") == ["cdylib"])
    return next(path for path in map(Path, files) if path.suffix in (".so", ".dylib", ".dll"))


def platform_tag(library: Path) -> str:
    name = sysconfig.get_platform()
    # The library links only the C runtime, so the newest version that it asks of glibc is all that it needs.
    if glibc := re.findall(rb"\0GLIBC_2\.(\d+)", library.read_bytes()):
        name = name.replace("linux", f"manylinux_2_{max(map(int, glibc))}")
    # Python for macOS may be built for two processors and an old system, where the library is not.
    if name.startswith("macosx"):
        name = f"macosx-{os.environ.get('MACOSX_DEPLOYMENT_TARGET', '11.0')}-{os.uname().machine}"
    return name.replace("-", "_").replace(".", "_")


class LibraryHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = Path(os.environ.get("QUADRAT_WHEEL_LIBRARY") or build_library(self.root))
        if version == "editable":
            shutil.copy(library, Path(self.root, "plugin/python/quadrat"))
        else:
            build_data["force_include"][str(library)] = f"quadrat/{library.name}"
        # The library is loaded through ctypes, so one wheel serves every version of Python.
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(library)}")
