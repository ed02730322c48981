"""Point location. Each program starts from coordinates and WKB in memory, and times itself."""

import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import shapely

from support import vectors
from support.paths import DATA, LIBRARY, ROOT

from .measure import RUNS, THREADS, WORK
from .table import faster

COUNT = 5_000_000
CAP = 60
COUNTRIES = DATA / "polygons/ne10m_admin0.gpkg"
PEERS = ROOT / ".venv/sedona/bin/python"
SETTING = f"""
import json, pickle, signal, time
import numpy as np
xy, wkb = pickle.load(open({str(WORK / "locate.pickle")!r}, "rb"))
xy = np.frombuffer(xy).reshape(-1, 2)
def report(locate):
    signal.alarm({CAP})
    start = time.perf_counter()
    found = locate()
    print(json.dumps([time.perf_counter() - start, int(found)]))
"""
QUADRAT = f"""
import types
from quadrat._native import B, NONE, VectorJob
quiet = types.SimpleNamespace(progress=id, warning=id)
def locate():
    with VectorJob("locate", {{}}, {{"threads": {THREADS}}}) as job:
        job.push(B, range(len(wkb)), wkb)
        job.push_points(xy)
        return (np.concatenate([batch.b for batch in job.results(quiet)]) != NONE).sum()
report(locate)
"""
FRAMES = """
import geopandas, shapely
points = geopandas.GeoDataFrame({"point": np.arange(len(xy))}, geometry=shapely.points(xy))
polygons = geopandas.GeoDataFrame({"polygon": np.arange(len(wkb))}, geometry=shapely.from_wkb(wkb))
"""
SEDONA = """
import sedonadb
database = sedonadb.connect()
for name, frame in (("a", points), ("b", polygons)):
    database.create_data_frame(frame).to_memtable().to_view(name)
query = "SELECT point, polygon FROM a JOIN b ON ST_Intersects(a.geometry, b.geometry)"
report(lambda: database.sql(query).to_arrow_table().num_rows)
"""
PROGRAMS = {
    "GeoPandas' `points.sjoin(polygons)`": FRAMES + "report(lambda: len(points.sjoin(polygons, predicate='within')))",
    "GeoPandas' `polygons.sjoin(points)`": FRAMES + "report(lambda: len(polygons.sjoin(points)))",
    "SedonaDB": FRAMES + SEDONA,
}


def points():
    """Spread evenly over the map, of which a third is land; and crowded around towns, where few are at sea."""
    random = np.random.default_rng(0)
    yield "even", random.uniform((-180, -90), (180, 90), (COUNT, 2))
    towns = np.loadtxt(DATA / "points/geonames_cities500.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    yield "near towns", random.choice(towns, COUNT) + random.normal(0, 0.05, (COUNT, 2))


def timed(python, program):
    """The time and the number of points in a polygon, or the cap and None."""
    env = os.environ | {"PYTHONPATH": str(ROOT / "plugin/python"), "QUADRAT_LIBRARY": str(LIBRARY)}
    done = subprocess.run([python, "-c", SETTING + program], env=env, stdout=subprocess.PIPE, check=False)
    return (CAP, None) if done.returncode == -signal.SIGALRM else tuple(json.loads(done.stdout))


def against_peers():
    wkb = shapely.to_wkb(vectors.read(COUNTRIES)[0]).tolist()
    for name, xy in points():
        (WORK / "locate.pickle").write_bytes(pickle.dumps((xy.tobytes(), wkb)))
        ours, found = sorted(timed(sys.executable, QUADRAT) for _ in range(RUNS))[RUNS // 2]
        for peer, program in PROGRAMS.items():
            theirs, count = timed(PEERS, program)
            assert count in (found, None)
            faster(f"5 million points, {name}", ours, peer, theirs, 3, is_capped=count is None)
