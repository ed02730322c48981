"""Areas by class as exactextract gives them, to check QGIS's results against."""

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from osgeo import gdal, osr

from .qgis_vectors import rows


def on_grid(geometries):
    """From a square of side 100 to the rasters of `support.rasters`, with a corner off them."""
    return [shapely.transform(shape, lambda xy: xy * (25, 19) + (500_011, 3_998_007)) for shape in geometries]


def moved(shape, source, target):
    systems = [osr.SpatialReference() for _ in range(2)]
    for system, text in zip(systems, (source, target)):
        system.SetFromUserInput(text)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    transform = osr.CoordinateTransformation(*systems)
    return shapely.transform(shape, lambda xy: np.array(transform.TransformPoints(xy))[:, :2])


def class_areas(path, zones, cells=None):
    """For each polygon, the area of each class of a projected raster, or of other masked cells on its grid."""
    dataset = gdal.Open(str(path))
    left, dx, _, top, _, dy = dataset.GetGeoTransform()
    extent = left, top + dy * dataset.RasterYSize, left + dx * dataset.RasterXSize, top
    source = dataset if cells is None else NumPyRasterSource(cells, *extent)
    features = [{"type": "Feature", "geometry": zone.__geo_interface__, "properties": {}} for zone in zones]
    found = [zone["properties"] for zone in exact_extract(source, features, ["unique", "frac", "count"])]
    return [dict(zip(zone["unique"].tolist(), zone["frac"] * zone["count"] * dx * -dy)) for zone in found]


def metrics(areas):
    """Some fields of a zone that has these areas by class."""
    total = sum(areas.values())
    shares = np.array(list(areas.values())) / total
    return {
        "class_area": total,
        "richness": len(areas),
        "shannon": -(shares * np.log(shares)).sum(),
        "simpson": 1 - (shares**2).sum(),
        "majority": max(areas, key=areas.get),
    } | {f"share_{code}": area / total for code, area in areas.items()}


def records(layer):
    return [dict(zip(layer.fields().names(), row)) for row in rows(layer)]
