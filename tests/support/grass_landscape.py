"""A small land cover with districts in GRASS, and the areas of its classes by exactextract."""

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.feature import JSONFeatureSource
from exactextract.raster import NumPyRasterSource

from .grass_vectors import add_table, load, voronoi
from .hosts import Grass
from .rasters import patches, write

BOUNDS = (500_000, 3_998_200, 502_490, 4_000_000)
CELL_AREA = 900
#: 0 is null.
BEFORE, AFTER = (patches(classes=6, seed=seed) - 1 for seed in (1, 2))
DISTRICTS = voronoi(2, 7, (500_111, 3_998_321, 502_345, 3_999_876))
NAMES = [f"d'{cat}" for cat in range(1, len(DISTRICTS) + 1)]


def landscape(folder):
    """A location with the maps before, after and districts, and the region of the first two."""
    grass = Grass(folder, "EPSG:32612")
    for name, cells in (("before", BEFORE), ("after", AFTER)):
        grass.load(write(folder / f"{name}.tif", cells, nodata=0), name)
    load(grass, "districts", DISTRICTS)
    rows = [(cat, name, 2**53 + cat) for cat, name in enumerate(NAMES, 1)]
    add_table(grass, "districts", "cat integer, name text, code bigint", rows)
    return grass


def class_areas(zones, cells=BEFORE, bounds=BOUNDS, nodata=0):
    """For each zone, the area of each of its classes."""
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(zone), "properties": {}} for zone in zones]
    raster = NumPyRasterSource(cells, *bounds, nodata=nodata)
    cell = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / cells.size
    results = exact_extract(raster, JSONFeatureSource(features), ["unique", "frac", "count"])
    found = (result["properties"] for result in results)
    return [dict(sorted(zip(own["unique"].tolist(), own["frac"] * own["count"] * cell))) for own in found]


def shannon(areas):
    shares = np.array(list(areas)) / sum(areas)
    return -(shares * np.log(shares)).sum()
