"""Inputs whose results take several pages of a disk."""

import numpy as np
import shapely
from osgeo import ogr

from . import rasters, vectors

LEFT, _, _, TOP, _, _ = rasters.NORTH_UP


def write(folder, seed):
    """A raster, polygons, lines and points on the same ground. Each seed gives other results."""
    folder.mkdir()
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 3000, (120, 2)) * (1, -1) + (LEFT, TOP)
    points = shapely.points(np.column_stack([xy, random.uniform(0, 50, len(xy))]))

    def layer(name, shapes, kind):
        notes = ogr.OFTString, [f"note {number} " * 4 for number in range(len(shapes))]
        people = ogr.OFTReal, random.uniform(1, 99, len(shapes)).tolist()
        return vectors.write(folder / f"{name}.gpkg", shapes, 32612, kind=kind, note=notes, people=people)

    return {
        "cover": rasters.write(folder / "cover.tif", rasters.patches((300, 300), seed=seed), nodata=1),
        "zones": layer("zones", shapely.buffer(shapely.points(xy[:40]), 250, quad_segs=4), ogr.wkbPolygon),
        "lines": layer("lines", shapely.linestrings(xy[:60].reshape(-1, 2, 2)), ogr.wkbLineString),
        "points": layer("points", points, ogr.wkbPoint25D),
    }
