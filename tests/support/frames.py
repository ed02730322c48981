"""Layers for the tests of GeoDataFrames."""

import geopandas
import numpy as np
import pandas
import shapely


def mosaic(seed, count, offset=0.0):
    """Polygons that share borders, with gaps, overlaps, one that spans them all, and one with no geometry."""
    random, frame = np.random.default_rng(seed), shapely.box(0, 0, 100, 100)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(100 * random.random((count, 2)))))
    cells = shapely.intersection(cells, frame)[random.random(count) < 0.8]
    blobs = shapely.buffer(shapely.points(100 * random.random((count // 20, 2))), 6, quad_segs=3)
    shapes = [*cells, *blobs, shapely.LineString([(-9, 3), (50, 90), (104, 7)]).buffer(1), None]
    columns = {
        "id": np.arange(len(shapes)),
        "kind": pandas.array(random.choice(["wood", "heath", None], len(shapes)), "string"),
    }
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32633).pipe(shifted, offset)


def shifted(frame, offset):
    return frame.set_geometry(frame.translate(offset, offset))


def outlines(frame):
    return frame.set_geometry(frame.boundary)


def scattered(count):
    places = np.random.default_rng(5).uniform(-5, 105, (count, 2))
    shapes = [*shapely.points(places), None, shapely.Point()]
    return geopandas.GeoDataFrame({"id": range(count + 2)}, geometry=shapes, crs=32633).rename(index=lambda at: 7 * at)


def in_order(frame):
    """With its geometry as bytes, sorted by what tells its rows apart."""
    table = pandas.DataFrame(frame.to_wkb(hex=True))
    return table.sort_values([name for name in ("id", "id_2", "geometry") if name in table], ignore_index=True)
