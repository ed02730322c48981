"""Prints the seconds of landscape metrics in memory, as JSON: landscape_runs.py PACKAGE FILE THREADS"""

import json
import sys
import timeit
import warnings
from functools import partial

import numpy as np

SIX = ["np", "ed", "lpi", "contag", "ai", "mesh"]
OF_PATCHES = ["area", "perim", "para", "shape", "frac", "enn", "core", "ncore", "cai"]
OTHERS = [
    "ca",
    "ta",
    "pland",
    "np",
    "pd",
    "lpi",
    "te",
    "ed",
    "lsi",
    "mesh",
    "division",
    "split",
    "cohesion",
    "pladj",
    "ai",
    "clumpy",
    "iji",
    "contag",
    "tca",
    "cpland",
]
DIVERSITY = ["pr", "prd", "shdi", "sidi", "msidi", "shei", "siei", "msiei"]
RADII = [250, 500, 1000, 2000]


def sites(raster):
    random = np.random.default_rng(0)
    return np.column_stack(
        [random.uniform(float(axis.min()), float(axis.max()), 1000) for axis in (raster.x, raster.y)]
    )


def of_quadrat(path, threads):
    import geopandas
    import rioxarray

    import quadrat

    raster = rioxarray.open_rasterio(path).load()
    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*sites(raster).T), crs=raster.rio.crs)
    measure = partial(quadrat.landscape, raster, threads=threads)
    return {
        "six": partial(measure, metric=SIX),
        "all": partial(measure, ["patch", "class", "landscape"], "all"),
        "sites": partial(measure, metric=SIX, sites=points, radius=RADII),
    }


def of_landschaft(path, threads):
    import landschaft

    raster = landschaft.load_raster(path)
    statistics = [f"{metric}_{suffix}" for metric in OF_PATCHES for suffix in ("mn", "am", "sd", "cv")]
    ours = {f"lsm_{level}_{name}" for level in "pcl" for name in (*OF_PATCHES, *statistics, *OTHERS, *DIVERSITY)}
    shared = [name for name in landschaft.list_metrics(extras=True).function_name if name in ours]
    six = {"what": [f"lsm_l_{name}" for name in SIX], "n_threads": threads}
    return {
        "six": partial(landschaft.landscape_metrics, raster, **six),
        "all": partial(landschaft.landscape_metrics, raster, what=shared, n_threads=threads),
        "sites": partial(
            landschaft.scale_sample, raster, sites(raster), size=RADII, shape="circle", verbose=False, **six
        ),
    }


def seconds(call):
    """The median of three calls, after one that warms the caches."""
    return np.median(timeit.repeat(call, "gc.enable()", number=1, repeat=4)[1:])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    calls = {"quadrat": of_quadrat, "landschaft": of_landschaft}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
    print(json.dumps({name: seconds(call) for name, call in calls.items()}))
