"""The files that a dataset is made of."""

from __future__ import annotations

import os
from pathlib import Path

from osgeo import gdal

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
