"""Areas of raster classes."""

import sys

from support.paths import COMMAND, DATA

from .measure import THREADS, WORK, medians, seconds_and_megabytes
from .table import faster, in_memory, within
from .workloads import new_guinea, plots

READ = """
import sys
from osgeo import gdal
for path in sys.argv[1:]:
    dataset = gdal.Open(path)
    band = dataset.GetRasterBand(1)
    rows = band.GetBlockSize()[1]
    for y in range(0, band.YSize, rows):
        band.ReadRaster(0, y, band.XSize, min(rows, band.YSize - y))
        dataset.FlushCache()
"""
EXACTEXTRACT = """
import sys
from exactextract import exact_extract
from osgeo import gdal, ogr
exact_extract(gdal.Open(sys.argv[2]), ogr.Open(sys.argv[1]), ["variety", "majority", "unique", "frac"])
"""


def against_peers():
    tiles = [DATA / f"landcover/worldcover_{year}_N00E006.tif" for year in (2020, 2021)]
    ours = [COMMAND, "tabulate", *tiles, WORK / "out.csv", "--threads", THREADS]
    theirs, time = medians([sys.executable, "-c", READ, *tiles], ours, runs=3)
    within("`tabulate`, WorldCover 2020 and 2021", time, "reading both", theirs, 1.5)
    in_memory("its memory", seconds_and_megabytes(ours), 600)
    cover = DATA / "landcover/newguinea_cci_2015.tif"
    for name, layers, target in (
        ("22 ecoregions", (DATA / "polygons/newguinea_ecoregions.gpkg", cover), 1),
        ("24,425 landforms", (new_guinea()[1], cover), 1),
        ("`plots`", plots(), 3),
    ):
        ours = [COMMAND, "zonal", *layers, WORK / "out.csv", "--threads", THREADS]
        theirs, time = medians([sys.executable, "-c", EXACTEXTRACT, *layers], ours, runs=3)
        faster(f"`zonal`, {name}", time, "exactextract", theirs, target)
