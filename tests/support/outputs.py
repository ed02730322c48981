"""All that a user would get from an output, in a form that can be compared."""

from osgeo import gdal


def raster(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_RASTER)
    nodata = str(dataset.GetRasterBand(1).GetNoDataValue())
    return dataset.ReadAsArray().tobytes(), dataset.GetGeoTransform(), dataset.GetProjection(), nodata


def layers(path):
    """Each layer's features, its CRS, and how many its spatial index finds."""
    dataset, found = gdal.OpenEx(str(path), gdal.OF_VECTOR), []
    for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
        features = [(row.items(), row.geometry() and row.geometry().ExportToIsoWkb()) for row in layer]
        if layer.GetLayerDefn().GetGeomFieldCount():
            layer.SetSpatialFilterRect(-1e9, -1e9, 1e9, 1e9)
        found.append((layer.GetName(), features, str(layer.GetSpatialRef()), sum(1 for _ in layer)))
    return found


def of(path):
    """With the names of its side files. A raster is named `cells`."""
    names = sorted(file.name for file in path.parent.glob(f"{path.stem}.*") if file.name[-4:] not in ("-wal", "-shm"))
    if path.stem == "cells":
        return names, raster(path)
    return names, path.read_bytes() if path.suffix in (".csv", ".html", ".qdx") else layers(path)
