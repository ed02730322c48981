"""One layer against itself, clips and joins."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from support.hosts import QgisProfile
from support.paths import COMMAND, ROOT

from . import workloads
from .measure import THREADS, WORK, medians, seconds, seconds_and_megabytes
from .overlay import MAPSHAPER, OUT, ours
from .table import faster, in_memory, within

#: In seconds. Left to run, QGIS 3.22 stops on `ranges` after minutes, with a topology error.
CAP = 30
GEOPANDAS = "import sys, geopandas; geopandas.read_file(sys.argv[1]).dissolve(*sys.argv[3:]).to_file(sys.argv[2])"


def _tool(name, *arguments, out=OUT):
    """Options follow the layers."""
    layers = [argument for argument in arguments if isinstance(argument, Path)]
    return [COMMAND, name, *layers, out, *arguments[len(layers) :], "--threads", THREADS]


def against_peers():
    counties, parcels, ranges = workloads.counties(), workloads.parcels()[0], workloads.ranges()
    circle = workloads.study_area()[0]

    def compare(job, action, peer, theirs, target, runs=3):
        peers_time, time = medians(theirs, action, runs=runs)
        faster(job, time, peer, peers_time, target)

    shapefile, out = workloads.as_shapefile(counties[1]), WORK / "out.shp"
    mapshaper = [MAPSHAPER, shapefile, "-dissolve", "STATEFP", "-o", out]
    dissolve = _tool("dissolve", shapefile, "--by", "STATEFP", out=out)
    compare("the 2016 counties by state, as shapefiles", dissolve, "mapshaper", mapshaper, 2, runs=5)
    for name, layer, by, target in (
        ("`parcels` by class", parcels, ["code"], 5),
        ("`ranges` by class", ranges, ["code"], None),
        ("all of `track`", workloads.track(), [], None),
    ):
        geopandas = [ROOT / ".venv/package/bin/python", "-c", GEOPANDAS, layer, OUT, *by]
        compare(name, _tool("dissolve", layer, *(f"--by={field}" for field in by)), "GeoPandas", geopandas, target)
    with tempfile.TemporaryDirectory() as folder:
        qgis = QgisProfile(Path(folder))

        def native(name, **parameters):
            return partial(qgis.process, f"native:{name}", OUTPUT=OUT, **parameters)

        dissolve = _tool("dissolve", counties[1], "--by", "STATEFP")
        compare(
            "the 2016 counties by state", dissolve, "QGIS", native("dissolve", INPUT=counties[1], FIELD="STATEFP"), 5
        )
        for name, (a, b), target in (("study-area", (parcels, circle), 1), ("counties", counties, 5)):
            compare(f"`{name}`, clip", ours((a, b), "clip"), "QGIS", native("clip", INPUT=a, OVERLAY=b), target)
        join = native("joinattributesbylocation", INPUT=counties[0], JOIN=counties[1], PREDICATE=0, METHOD=2)
        compare("`counties`, join", _tool("join", *counties), "QGIS", join, 5, runs=1)
        (time,) = medians(_tool("flatten", ranges), runs=3)
        try:
            peer = seconds(native("union", INPUT=ranges, settings={"timeout": CAP}))
        except subprocess.TimeoutExpired:
            peer = CAP
        faster("`ranges`, flatten", time, "QGIS's union", peer, 10, is_capped=peer == CAP)


def at_scale():
    """The parcels are 158 by 158, and 500 by 500."""
    for name, command in (
        ("`parcels` by class", lambda times: _tool("dissolve", workloads.parcels(_side(times))[0], "--by", "code")),
        ("`ranges`, flatten", lambda times: _tool("flatten", workloads.ranges(5000 * times))),
        ("`parcels`, clip", lambda times: ours(workloads.parcels(_side(times)), "clip")),
        ("`parcels`, join", lambda times: _tool("join", *workloads.parcels(_side(times)))),
    ):
        one, ten = medians(command(1), command(10), runs=3)
        within(f"{name}, ten times the features", ten, "a tenth", one, 13)
        in_memory("its memory", seconds_and_megabytes(command(10)), 700)
    plain = ours(workloads.counties(), "union")
    with_slivers, without = medians([*plain, "--sliver-area", 100_000], plain, runs=3)
    within("`counties`, union, with slivers under 10 ha joined", with_slivers, "without", without)


def _side(times):
    return round(500 * (times / 10) ** 0.5)
