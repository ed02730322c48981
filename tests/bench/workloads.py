"""The standard inputs, made once from the real data."""

import numpy as np
import shapely
from osgeo import gdal, ogr

from support import vectors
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


def counties():
    return [DATA / f"polygons/us_counties_{year}_500k.gpkg" for year in (2010, 2016)]


def county_borders():
    paths = [WORK / f"borders-{path.name}" for path in counties()]
    for source, path in zip(counties(), paths):
        if not path.exists():
            gdal.VectorTranslate(str(path), str(source), geometryType="MULTILINESTRING")
    return paths


def new_guinea(copies=1):
    """Land cover and landforms as polygons, so many times side by side."""
    paths = []
    for name in ("cci_2015", "landform"):
        single, path, new = WORK / f"{name}-1.gpkg", WORK / f"{name}-{copies}.gpkg", WORK / "new.gpkg"
        new.unlink(missing_ok=True)
        if not single.exists():
            vectors.polygonized(DATA / f"landcover/newguinea_{name}.tif", new).rename(single)
        if not path.exists():
            geometries, rows = vectors.read(single)
            shifted = [
                shapely.transform(geometries, lambda xy, at=at: xy + np.array([at * 7360 * 300, 0]))
                for at in range(copies)
            ]
            classes = ogr.OFTInteger, [row["DN"] for row in rows] * copies
            vectors.write(new, np.concatenate(shifted), epsg=6933, DN=classes).rename(path)
        paths.append(path)
    return paths
