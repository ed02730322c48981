"""Rasters as people really store them. Each maker returns the path, the classes and which cells have one."""

import numpy as np
from osgeo import gdal, osr

from .rasters import patches, write

CELLS = patches()
VALID = patches(seed=1) > 3
ALL = np.ones(CELLS.shape, bool)
ALPHA = (255 * VALID).astype("uint8")
MAKERS = {}


def maker(function):
    MAKERS[function.__name__] = function
    return function


def add_mask(dataset, valid=VALID):
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * valid)


def mark_alpha(dataset):
    dataset.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)


@maker
def spaces_and_accents(folder):
    (folder / "área de estudio").mkdir()
    return write(folder / "área de estudio/forêt 土地 100%.tif", CELLS * VALID, nodata=0), CELLS, VALID


@maker
def nodata_out_of_range(folder):
    return write(folder / "in.tif", CELLS + 120, nodata=-128), CELLS, ALL


@maker
def float_classes_with_nan(folder):
    return write(folder / "in.tif", np.where(VALID, CELLS, np.nan).astype("float32")), CELLS, VALID


@maker
def nan_as_nodata(folder):
    return write(folder / "in.tif", np.where(VALID, CELLS, np.nan), nodata=np.nan), CELLS, VALID


@maker
def lowest_float_rounded(folder):
    cells = np.where(VALID, CELLS, np.finfo("float32").min).astype("float32")
    return write(folder / "in.tif", cells, nodata=-3.40282e38), CELLS, VALID


@maker
def signed_bytes(folder):
    stored = np.where(VALID, -CELLS.astype("int8"), -128).astype("int8")
    if hasattr(gdal, "GDT_Int8"):
        return write(folder / "in.tif", stored, nodata=-128), CELLS, VALID
    return write(folder / "in.tif", stored.view("uint8"), nodata=-128, options=["PIXELTYPE=SIGNEDBYTE"]), CELLS, VALID


@maker
def half_floats_that_round_their_nodata(folder):
    """GDAL 3.11 and later give them as Float16, and earlier versions as Float32."""
    stored = np.where(VALID, CELLS / 4, -10_000).astype("float32")
    nodata = -9999 if hasattr(gdal, "GDT_Float16") else -10_000
    return write(folder / "in.tif", stored, nodata=nodata, options=["NBITS=16"]), CELLS, VALID


@maker
def coordinate_epoch(folder):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32612)
    crs.SetCoordinateEpoch(2021.3)
    return write(folder / "in.tif", CELLS, edit=lambda d: d.SetSpatialRef(crs)), CELLS, ALL


@maker
def codes_beyond_a_double(folder):
    cells = np.where(VALID, CELLS, 0).astype("int64") + 2**62 + 1
    return write(folder / "in.tif", cells, nodata=2**62 + 1), CELLS, VALID


@maker
def scaled_integers(folder):
    cells = CELLS.astype("int32") + 2**30
    return write(folder / "in.tif", cells, edit=lambda dataset: dataset.GetRasterBand(1).SetScale(0.1)), CELLS, ALL


@maker
def mask_band(folder):
    return write(folder / "in.tif", CELLS, edit=add_mask), CELLS, VALID


@maker
def mask_band_and_nodata(folder):
    return write(folder / "in.tif", CELLS, nodata=5, edit=add_mask), CELLS, VALID & (CELLS != 5)


@maker
def alpha_band(folder):
    return write(folder / "in.tif", CELLS, ALPHA, edit=mark_alpha), CELLS, VALID


@maker
def alpha_band_of_floats_with_nodata_and_mask(folder):
    other = patches(seed=2) > 2
    bands = CELLS.astype("float32"), ALPHA.astype("float32")
    path = write(folder / "in.tif", *bands, nodata=5, edit=lambda d: (mark_alpha(d), add_mask(d, other)))
    return path, CELLS, VALID & other & (CELLS != 5)


@maker
def no_georeferencing(folder):
    return write(folder / "in.tif", CELLS, transform=None, epsg=None), CELLS, ALL


@maker
def no_crs(folder):
    return write(folder / "in.tif", CELLS, epsg=None), CELLS, ALL


@maker
def south_up(folder):
    return write(folder / "in.tif", CELLS, transform=(500_000, 30, 0, 4_000_000, 0, 30)), CELLS, ALL


@maker
def rotated(folder):
    return write(folder / "in.tif", CELLS, transform=(500_000, 24, 18, 4_000_000, 18, -24)), CELLS, ALL


@maker
def control_points(folder):
    points = [gdal.GCP(10 + x / 100, 50 - y / 100, 0, x, y) for x, y in ((0, 0), (83, 0), (0, 60), (83, 60))]
    path = write(
        folder / "in.tif",
        CELLS,
        transform=None,
        epsg=None,
        edit=lambda d: d.SetGCPs(points, osr.SRS_WKT_WGS84_LAT_LONG),
    )
    return path, CELLS, ALL


@maker
def mosaic(folder):
    left = write(folder / "left.tif", (CELLS * VALID)[:, :40], nodata=0)
    right = write(folder / "right.tif", (CELLS * VALID)[:, 40:], nodata=0, transform=(501_200, 30, 0, 4e6, 0, -30))
    gdal.BuildVRT(str(folder / "in.vrt"), [str(left), str(right)]).FlushCache()
    return folder / "in.vrt", CELLS, VALID


@maker
def envi(folder):
    return write(folder / "in.dat", (CELLS * VALID).astype("int16"), nodata=0, driver="ENVI"), CELLS, VALID


def truncated(folder, kind):
    """A raster whose header is whole and whose last cells are gone."""
    cells = patches((600, 500))
    if kind == "envi":
        path = write(folder / "cut.dat", cells, driver="ENVI")
    else:
        whole = write(folder / "whole.tif", cells)
        path = folder / {"plain": "cut.tif", "deflate": "cut.tif", "png": "cut.png", "jpeg": "cut.jpg"}[kind]
        gdal.Translate(str(path), str(whole), creationOptions=["COMPRESS=DEFLATE"] * (kind == "deflate"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    return path
