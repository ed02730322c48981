"""The files that a dataset is made of."""

from __future__ import annotations

import os
import struct
from pathlib import Path

from osgeo import gdal

from ..binding import QuadratError
from .gdal_errors import try_open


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


def _header_number(files: list[str], extension: str, layout: str) -> int | None:
    """The number that a `struct` layout finds at the start of one of the files."""
    name = next((file for file in files if file.lower().endswith(extension)), None)
    if name is None or (file := gdal.VSIFOpenL(name, "rb")) is None:
        return None
    size = struct.calcsize(layout)
    header = gdal.VSIFReadL(1, size, file) or b""
    gdal.VSIFCloseL(file)
    return struct.unpack(layout, header)[0] if len(header) == size else None


def check_shapefile(path: str, name: str) -> None:
    """Refuses one whose table has too few rows. GDAL stops at the last of those, without a word."""
    dataset = try_open(path, kind=gdal.OF_VECTOR)
    files = dataset.GetFileList() if dataset and dataset.GetLayerCount() == 1 else []
    pairs_of_bytes = _header_number(files, ".shx", ">24xI")
    rows = _header_number(files, ".dbf", "<4xI")
    # The index has a header of 100 bytes, and 8 for each shape.
    if pairs_of_bytes and rows is not None and rows < (shapes := (2 * pairs_of_bytes - 100) // 8):
        raise QuadratError(
            f"'{name}' has {shapes} shapes, but its .dbf has only {rows} rows, so it is truncated or was edited apart "
            "from them; restore it"
        )
