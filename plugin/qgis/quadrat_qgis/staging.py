"""Outputs appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal

from .binding import QuadratError
from .gdal_errors import try_open

# Files that GDAL attaches to a raster by name. Those of a replaced file would describe the old cells.
SIDECARS = (".aux.xml", ".ovr", ".msk", ".msk.ovr")


def files_of(dataset: gdal.Dataset | None) -> set[Path]:
    """Every file that reading a dataset may touch, through any depth of VRTs."""
    found: set[Path] = set()
    unseen = [dataset]
    while unseen:
        dataset = unseen.pop()
        names = (dataset.GetFileList() if dataset else None) or []
        new = {Path(name).resolve() for name in names if os.path.exists(name)} - found
        found |= new
        unseen += [try_open(str(path)) for path in new if path.suffix.lower() == ".vrt"]
    return found


@contextmanager
def staged(destination: Path, inputs: set[Path]) -> Iterator[Path]:
    """Gives a path of the same name in a hidden folder, whose files are moved into place on success.

    The folder above that path is for files that are not kept.
    """

    def check(path: Path) -> None:
        if path.exists() and not path.is_file():
            raise QuadratError(f"the output '{path}' is a folder or a device; give a file name")
        if path.exists() and any(path.samefile(other) for other in inputs):
            raise QuadratError(f"the output '{path}' is the input, or one of its files; choose another name")

    check(destination)
    try:
        root = Path(tempfile.mkdtemp(prefix=".quadrat-", dir=destination.parent))
    except OSError as cause:
        raise QuadratError(
            f"cannot write in '{destination.parent}' ({cause.strerror}); choose another folder"
        ) from cause
    try:
        (root / "output").mkdir()
        yield root / "output" / destination.name
        made = sorted((root / "output").iterdir(), key=lambda path: path.name == destination.name)
        for path in made:
            check(destination.with_name(path.name))
        for suffix in SIDECARS:
            if (stale := destination.with_name(destination.name + suffix)).resolve() not in inputs:
                stale.unlink(missing_ok=True)
        for path in made:
            path.replace(destination.with_name(path.name))
    finally:
        shutil.rmtree(root, ignore_errors=True)
