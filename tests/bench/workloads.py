"""The standard inputs, made once from the real data."""

import numpy as np
from osgeo import gdal

from support.paths import DATA
from support.rasters import read, write

from .measure import WORK

SOURCES = {"nlcd": "landcover/zion_nlcd2011.tif", "dem": "dem/N44W072.hgt"}


def mirrored(name, side=5500):
    """A real raster mirrored to a square, as tiled DEFLATE GeoTIFF."""
    path = WORK / f"{name}-{side}.tif"
    if not path.exists():
        source = gdal.Open(str(DATA / SOURCES[name]))
        cells = read(DATA / SOURCES[name])[:side, :side]
        write(
            WORK / "new.tif",
            np.pad(cells, [(0, side - length) for length in cells.shape], mode="symmetric"),
            nodata=source.GetRasterBand(1).GetNoDataValue(),
            transform=source.GetGeoTransform(),
            edit=lambda dataset: dataset.SetProjection(source.GetProjection()),
            options=["TILED=YES", "COMPRESS=DEFLATE"],
        ).rename(path)
    return path
