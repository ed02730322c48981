"""A real cluster of two worker processes, also while one is killed."""

import os
import re
import signal
import time
from pathlib import Path

import dask.array
import dask_geopandas
import geopandas
import numpy as np
import pytest
import rioxarray
import shapely
import xarray
from distributed import WorkerPlugin
from pandas.testing import assert_frame_equal

import quadrat
from support.frames import in_order, mosaic
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*without a polygon")
HEIGHTS = np.random.default_rng(0).normal(size=(600, 500)).cumsum(0)
A, B = mosaic(0, 400), mosaic(1, 300, 7.7)


class Killer(WorkerPlugin):
    """Kills the first worker that holds the results of two of these tasks, so that they are lost."""

    def __init__(self, prefix, marker):
        self.prefix, self.marker, self.seen = prefix, marker, 0

    def transition(self, key, start, finish, **_):
        self.seen += start == "executing" and finish == "memory" and self.prefix in str(key)
        if self.seen == 2 and not self.marker.exists():
            self.marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(params=["whole", "with a worker killed"])
def compute(request, cluster, tmp_path):
    def run(lazy, prefix):
        cluster.wait_for_workers(2, timeout=120)
        if request.param == "whole":
            return cluster.compute(lazy).result(300)
        cluster.register_plugin(Killer(prefix, tmp_path / "killed"), name="killer")
        result = cluster.compute(lazy).result(300)
        assert int((tmp_path / "killed").read_text()) not in [os.getpid(), *cluster.run(os.getpid).values()]
        return result

    return run


@pytest.mark.quick
def test_a_raster(compute):
    options = {"radius": 30, "metric": ["shannon", "majority"], "shape": "disk", "bins": 12}
    lazy = quadrat.diversity(dask.array.from_array(HEIGHTS, (100, 25)), **options)
    assert np.array_equal(compute(lazy, "halo-diversity"), quadrat.diversity(HEIGHTS, **options))


def test_a_union(compute):
    lazy = quadrat.overlay(*(dask_geopandas.from_geopandas(frame, npartitions=6) for frame in (A, B)), "union")
    assert_frame_equal(in_order(compute(lazy, "deal")), in_order(quadrat.overlay(A, B, "union")))


@pytest.mark.parametrize(
    "tool",
    [
        lambda a, b: quadrat.overlay(a, b, "clip"),
        quadrat.join,
        lambda _, b: quadrat.dissolve(b, by="group"),
    ],
    ids=["clip", "join", "dissolve"],
)
def test_the_tools_that_merge(tool, cluster):
    cells = [shapely.box(x, y, x + 9, y + 9) for x in range(0, 99, 9) for y in range(0, 99, 9)]
    frames = A, geopandas.GeoDataFrame({"group": np.arange(len(cells)) // 20}, geometry=cells, crs=A.crs)
    lazy = tool(*(dask_geopandas.from_geopandas(frame, npartitions=6) for frame in frames))
    assert_frame_equal(in_order(cluster.compute(lazy).result(300)), in_order(tool(*frames)))


def test_errors_and_warnings_reach_the_client(cluster):
    bow = geopandas.GeoSeries.from_wkt(["POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))"], crs=A.crs).to_frame("geometry")
    with pytest.raises(quadrat.QuadratError, match="feature 0 in b has"):
        cluster.compute(quadrat.overlay(dask_geopandas.from_geopandas(A, 2), bow, invalid="fail")).result(300)

    def fractions():
        cluster.compute(quadrat.richness(dask.array.from_array(HEIGHTS[:9, :9]), 1)).result(300)
        deadline = time.monotonic() + 30
        while not caught and time.monotonic() < deadline:
            time.sleep(0.05)

    with pytest.warns(quadrat.QuadratWarning, match="not whole") as caught:
        fractions()


def test_the_recipes_in_the_docs(cluster, tmp_path, monkeypatch):
    cells, axis = (HEIGHTS[:500] // 8 % 9).astype("uint8"), np.arange(500) * 30.0
    xarray.DataArray(cells, {"y": -axis, "x": axis}, ("y", "x")).rio.write_crs(32633).rio.to_raster(
        tmp_path / "cover.tif"
    )
    dask_geopandas.from_geopandas(A, 3).to_parquet(tmp_path / "landuse.parquet")
    dask_geopandas.from_geopandas(B, 2).to_parquet(tmp_path / "zones.parquet")
    monkeypatch.chdir(tmp_path)
    cluster.wait_for_workers(2, timeout=120)
    cluster.run(os.chdir, tmp_path)
    recipes = re.findall(r"```python\n(.*?)```", (ROOT / "docs/hosts/dask.md").read_text(), re.S)
    assert len(recipes) == 2
    for recipe in recipes:
        names = {}
        exec(recipe.replace('"tcp://scheduler:8786"', repr(cluster.scheduler.address)), names)
        names["client"].close()
    assert np.array_equal(rioxarray.open_rasterio("richness.tif")[0], quadrat.richness(cells, 50, "disk"))
    assert_frame_equal(
        in_order(geopandas.read_parquet(Path("pieces.parquet"))),
        in_order(quadrat.overlay(A, B, "union")),
        check_dtype=False,
    )
