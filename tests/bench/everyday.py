"""Overlay on the inputs that users bring most: study areas, buffers that overlap, parcels and strips."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

from osgeo import gdal

from support import vectors
from support.hosts import QgisProfile
from support.paths import COMMAND

from . import workloads
from .measure import THREADS, WORK, medians, qgis_processing
from .overlay import OUT, ours
from .package import timed
from .table import faster, within


def _in_qgis(name, layers):
    run = qgis_processing().run
    parameters = dict(zip(("INPUT", "OVERLAY", "OUTPUT"), map(str, (*layers, OUT))))
    plugin = partial(run, "quadrat:intersection", parameters | {"THREADS": THREADS})
    theirs, time = medians(partial(run, "native:intersection", parameters), plugin, runs=3)
    faster(f"in QGIS, {name}", time, "the native algorithm", theirs, 1)


def _in_python(name, layers, target):
    theirs, time = timed("intersection", *layers)
    faster(f"`quadrat.overlay`, {name}", time, "GeoPandas", theirs, target)


def study_area():
    parcels, (circle, points) = workloads.parcels()[0], workloads.study_area()
    west, south, east, north = vectors.read(circle)[0][0].bounds
    clip = ["ogr2ogr", OUT, parcels, "-spat", west, south, east, north, "-clipsrc", circle]
    locate = [COMMAND, "locate", points, parcels, OUT, "--threads", THREADS]
    base, *times = medians(clip, ours((parcels, circle)), ours((circle, parcels)), locate, runs=9)
    within("`study-area`, parcels first / circle first / points", times, "`ogr2ogr -spat -clipsrc`", base, 1.4)
    for name, layers in (("parcels first", (parcels, circle)), ("circle first", (circle, parcels))):
        _in_python(f"`study-area`, {name}", layers, 1)
        _in_qgis(f"`study-area`, {name}", layers)


def catchments():
    circles, squares = layers = workloads.catchments()
    with tempfile.TemporaryDirectory() as folder:
        process = QgisProfile(Path(folder)).process
        native = partial(process, "native:intersection", INPUT=circles, OVERLAY=squares, OUTPUT=OUT)
        theirs, one, ten = medians(native, ours(layers), ours(workloads.catchments(20_000)), runs=3)
    faster("`catchments`, intersection", one, "QGIS", theirs, 1)
    within("ten times the circles", ten, "2,000", one, 15)
    _in_python("`catchments`", layers, 1)
    _in_qgis("`catchments`", layers)


def parcels():
    layers, result = workloads.parcels(), WORK / "parcel-pieces.gpkg"
    (time,) = medians(ours(layers), runs=3)
    shutil.copy(OUT, result)
    (copy,) = medians(["ogr2ogr", OUT, result], runs=3)
    result.unlink()
    within("`parcels`, GeoPackage to GeoPackage", time, f"`ogr2ogr` {gdal.__version__} copying the result", copy, 1)
    _in_python("`parcels` at 200 by 200", workloads.parcels(200), 8)
    _in_python("`strips`", workloads.strips(), 4)
