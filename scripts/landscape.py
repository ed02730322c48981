"""Writes a made-up land-cover map for `make run`: landscape.py OUT.tif"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, osr

SIDE = 2048


def fractal(random: np.random.Generator) -> NDArray[Any]:
    """Noise with features of every size, ranked from 0 to 1."""
    frequency = np.hypot(np.fft.fftfreq(SIDE, 1.0)[:, None], np.fft.rfftfreq(SIDE, 1.0)) + 2 / SIDE
    field = np.fft.irfft2(np.fft.rfft2(random.normal(size=(SIDE, SIDE))) / frequency**1.4)
    return np.asarray((field - field.min()) / (np.ptp(field) * 1.001))


def main(path: str) -> None:
    gdal.UseExceptions()
    random = np.random.default_rng(1)
    classes = 1 + 6 * (fractal(random) * 6).astype(np.uint8) + (fractal(random) * 6).astype(np.uint8)
    dataset = gdal.GetDriverByName("GTiff").Create(path, SIDE, SIDE, 1, gdal.GDT_Byte, ["COMPRESS=DEFLATE"])
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(3035)
    dataset.SetSpatialRef(crs)
    dataset.SetGeoTransform([4_300_000, 30, 0, 3_200_000, 0, -30])
    dataset.GetRasterBand(1).WriteArray(classes)
    dataset.FlushCache()


if __name__ == "__main__":
    main(sys.argv[1])
