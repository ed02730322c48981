"""Small rasters for tests, and richness by its definition."""

import numpy as np
from osgeo import gdal, gdal_array, osr

gdal.UseExceptions()

NORTH_UP = (500_000, 30, 0, 4_000_000, 0, -30)


def patches(shape=(60, 83), classes=12, dtype="uint8", seed=0):
    """Blocks of one class with a little noise, coded from 1."""
    random = np.random.default_rng(seed)
    coarse = random.integers(1, classes + 1, (shape[0] // 7 + 1, shape[1] // 7 + 1))
    cells = np.kron(coarse, np.ones((7, 7), int))[: shape[0], : shape[1]]
    return np.where(random.random(shape) < 0.03, random.integers(1, classes + 1, shape), cells).astype(dtype)


def spatial_reference(epsg):
    """From an EPSG code, any other definition, or None."""
    if not epsg:
        return None
    crs = osr.SpatialReference()
    crs.SetFromUserInput(epsg if isinstance(epsg, str) else f"EPSG:{epsg}")
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def write(path, *bands, nodata=None, transform=NORTH_UP, epsg=32612, driver="GTiff", options=(), edit=None):
    cell_type = gdal_array.NumericTypeCodeToGDALTypeCode(bands[0].dtype)
    size = (*bands[0].shape[::-1], len(bands))
    dataset = gdal.GetDriverByName(driver).Create(str(path), *size, cell_type, list(options))
    if transform:
        dataset.SetGeoTransform(transform)
    if epsg:
        dataset.SetSpatialRef(spatial_reference(epsg))
    if edit:
        edit(dataset)
    for number, cells in enumerate(bands, 1):
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(cells)
    dataset.FlushCache()
    return path


def read(path, window=()):
    dataset = gdal.Open(str(path))
    return dataset.GetRasterBand(1).ReadAsArray(*window)


def describe(path):
    return gdal.Info(str(path), format="json")


def footprint(radius, shape, steps=(1, 1)):
    dx, dy = (np.arange(-int(radius / step), int(radius / step) + 1) * step for step in steps)
    return (dx**2 + dy[:, None] ** 2 <= radius**2) | (shape == "square")


def richness_at(cells, valid, window, x, y):
    ry, rx = (side // 2 for side in window.shape)
    top, left = max(0, y - ry), max(0, x - rx)
    around = np.s_[top : y + ry + 1, left : x + rx + 1]
    inside = window[top - y + ry :, left - x + rx :][: cells[around].shape[0], : cells[around].shape[1]]
    return len(set(cells[around][inside & valid[around]].tolist()))


def richness(cells, radius, shape="square", valid=None, fill=False, steps=(1, 1)):
    """Every cell by brute force, with 0 for nodata."""
    valid, window = np.ones(cells.shape, bool) if valid is None else valid, footprint(radius, shape, steps)
    counts = np.array([richness_at(cells, valid, window, x, y) for y, x in np.ndindex(cells.shape)])
    return counts.reshape(cells.shape) * (valid | fill)


def over(path, cells, bounds, epsg, **settings):
    """A raster that fills a box."""
    west, south, east, north = bounds
    transform = (west, (east - west) / cells.shape[1], 0, north, 0, (south - north) / cells.shape[0])
    return write(path, cells, transform=transform, epsg=epsg, **settings)


def netcdf(path, cells, longitudes, latitudes):
    """With axes in CF's degrees and no grid mapping."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    group, axes = dataset.GetRootGroup(), []
    for name, values, unit in (("lat", latitudes, "degrees_north"), ("lon", longitudes, "degrees_east")):
        axes.append(group.CreateDimension(name, None, None, len(values)))
        axis = group.CreateMDArray(name, axes[-1:], gdal.ExtendedDataType.Create(gdal.GDT_Float64))
        axis.WriteArray(np.array(values, float))
        axis.SetUnit(unit)
    group.CreateMDArray("cover", axes, gdal.ExtendedDataType.Create(gdal.GDT_Int16)).WriteArray(cells.astype("int16"))
    return path
