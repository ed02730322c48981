"""Large disks, and metres on longitude and latitude, inside QGIS, GRASS and Dask."""

import json
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal

from support.hosts import Grass
from support.paths import COMMAND

from .diversity import FOREST, OUT
from .measure import THREADS, medians, package, qgis_processing
from .package import raw_cells, timed
from .table import within
from .workloads import lonlat, mirrored

TITLE = "disks: richness and shannon on `lonlat` at 4 km / share and shannon on `nlcd` at r = 500"


class Job(NamedTuple):
    tool: str
    source: Path
    #: As the command, GRASS and Python all spell them.
    options: dict


def _jobs():
    in_metres = {"radius": 4000, "units": "metres", "shape": "disk"}
    in_cells = {"radius": 500, "units": "cells", "shape": "disk"}
    return [
        Job("richness", lonlat(), in_metres),
        Job("diversity", lonlat(), in_metres | {"metric": "shannon"}),
        Job("diversity", mirrored("nlcd"), in_cells | {"metric": "share", "classes": FOREST}),
        Job("diversity", mirrored("nlcd"), in_cells | {"metric": "shannon"}),
    ]


def _command(job):
    flags = [f"--{key}={value}" for key, value in job.options.items()]
    return [COMMAND, job.tool, job.source, OUT, *flags, "--threads", THREADS]


def _algorithm(job):
    choices = package()._native.choices
    options = job.options
    parameters = {"INPUT": str(job.source), "OUTPUT": str(OUT), "RADIUS": options["radius"], "THREADS": THREADS}
    parameters["UNITS"] = list(choices.WINDOW_UNITS).index(options["units"])
    parameters["SHAPE"] = list(choices.WINDOW_SHAPES).index(options["shape"])
    if "metric" in options:
        parameters["METRICS"] = [list(choices.METRICS).index(options["metric"])]
        parameters["CLASSES"] = options.get("classes")
    return partial(qgis_processing().run, f"quadrat:{job.tool}", parameters)


def _in_grass(job):
    """The module, and a copy of the same cells in the type of its result."""
    with tempfile.TemporaryDirectory() as folder:
        grass = Grass(Path(folder), job.source)
        grass.load(job.source, "cover")
        maps = {"input": "cover", "output": "ours"}
        module = partial(grass, f"r.quadrat.{job.tool}", "--overwrite", nprocs=THREADS, **maps, **job.options)
        cells = "cover" if job.tool == "richness" else "float(cover)"
        return medians(module, partial(grass, "r.mapcalc", "--overwrite", expression=f"copy = {cells}"), runs=3)


def _in_dask(job):
    raster = gdal.Open(str(job.source))
    options = job.options | {"transform": raster.GetGeoTransform(), "crs": raster.GetProjection()}
    if "classes" in options:
        options["classes"] = json.loads(f"[{FOREST}]")
    return timed("window", raw_cells(5500, "uint8"), 5500, job.tool, json.dumps(options))


def run_all():
    jobs = _jobs()
    times = medians(*map(_algorithm, jobs), *map(_command, jobs), runs=3)
    within(f"in QGIS, {TITLE}", times[: len(jobs)], "the command", times[len(jobs) :])
    ours, copies = zip(*map(_in_grass, jobs))
    within("the same in GRASS", ours, "a copy by `r.mapcalc`", copies)
    in_memory, on_workers = zip(*map(_in_dask, jobs))
    within("the same on 2 Dask workers", on_workers, "NumPy", in_memory)
