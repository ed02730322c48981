"""Outputs appear whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from osgeo import gdal

from ..binding import QuadratError, hidden_folder, sync
from .gdal_errors import try_open, write_failed

# Files that GDAL and SQLite attach to a file by its name. Those of a replaced file would describe the old one.
SIDECARS = (".aux.xml", ".ovr", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
# The same for a shapefile, in place of its extension.
SHAPEFILE_SIDECARS = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind")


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


def side_files(path: Path) -> set[Path]:
    """The files that would describe `path`, whether or not they exist."""
    attached = {path.with_name(path.name + suffix) for suffix in SIDECARS}
    return attached | {path.with_suffix(suffix) for suffix in SHAPEFILE_SIDECARS if path.suffix.lower() == ".shp"}


def check_output(path: Path, inputs: set[Path]) -> None:
    if path.exists() and not path.is_file():
        raise QuadratError(f"the output '{path}' is a folder or a device; give a file name")
    if path.exists() and any(path.samefile(other) for other in inputs):
        raise QuadratError(f"the output '{path}' is the input, or one of its files; choose another name")


@contextmanager
def staged(destination: Path, inputs: set[Path]) -> Iterator[Path]:
    """Gives a path of the same name in a hidden folder, whose files are moved into place on success.

    The folder above that path is for files that are not kept.
    """
    check_output(destination, inputs)
    with drafts_beside(destination) as root:
        yield root / "output" / destination.name
        _commit(root, destination, inputs)


@contextmanager
def drafts_beside(destination: Path) -> Iterator[Path]:
    """A hidden folder that is then removed. In it are the folders `output` and `old`."""
    with ExitStack() as stack:
        try:
            root = stack.enter_context(hidden_folder(destination.parent))
            (root / "output").mkdir()
            (root / "old").mkdir()
        except OSError as cause:
            raise QuadratError(
                f"cannot write in '{destination.parent}' ({cause.strerror}); choose another folder"
            ) from cause
        yield root


def _commit(root: Path, destination: Path, inputs: set[Path]) -> None:
    """Sets the old side files aside and moves the new files in, the main one last. A failure undoes every move."""
    made = sorted((root / "output").iterdir(), key=lambda path: path.name == destination.name)
    targets = [destination.with_name(path.name) for path in made]
    for target in targets:
        check_output(target, inputs)
    old = {*targets, *side_files(destination)} - {destination}
    if destination.exists():
        try:
            sync(filter(Path.is_file, made))
        except OSError as cause:
            raise write_failed(str(destination), cause.strerror) from cause
    aside = [(path, root / "old" / path.name) for path in old if path.is_file() and path.resolve() not in inputs]
    with ExitStack() as undo:
        for origin, target in [*aside, *zip(made, targets)]:
            try:
                origin.replace(target)
            except OSError as cause:
                raise QuadratError(
                    f"cannot replace '{destination}' ({cause.strerror}); "
                    "remove its layer from the project and close it in other programs, or choose another name"
                ) from cause
            undo.callback(target.replace, origin)
        undo.pop_all()
