"""`landscape`, `patches` and the windows' metrics of pattern, on every kind of array."""

import dask.array
import geopandas
import numpy as np
import pandas
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray
from pandas.testing import assert_frame_equal

import quadrat

CELLS = np.kron(np.random.default_rng(0).integers(0, 5, (20, 28)), np.ones((3, 3), int)).astype("uint8")
CELLS[::7, ::5] = 2
X, Y = 500_015 + 30 * np.arange(84), 3_999_985 - 30 * np.arange(60)
COVER = xarray.DataArray(CELLS, {"y": Y, "x": X}, ("y", "x")).rio.write_crs(32612).rio.write_nodata(0)
SHAPES = [shapely.Point(500_700, 3_999_300).buffer(560), shapely.box(501_000, 3_998_400, 502_300, 3_999_500)]
ZONES = geopandas.GeoDataFrame({"name": ["b", "a"]}, geometry=SHAPES, crs=32612, index=["first", "second"])
SITES = ZONES.set_geometry(ZONES.centroid)
LEVELS = ["patch", "class", "landscape"]

pytestmark = pytest.mark.filterwarnings("ignore:.*without data or off the raster")


@pytest.mark.quick
def test_a_raster_by_hand():
    cells = np.array([[5, 5, 7], [7, 9, 5]])
    grid = {"transform": (0, 10, 0, 0, 0, -20), "crs": 32612, "nodata": 9}
    with pytest.warns(quadrat.QuadratWarning, match="not georeferenced"):
        assert quadrat.landscape(cells, metric="np", neighbours=4).to_dict("records") == [{"NP": 5}]
    expected = {"PID": [1, 2, 3], "class": [5, 7, 7], "AREA": [0.06, 0.02, 0.02], "PERIM": [140.0, 60.0, 60.0]}
    expected["ENN"] = [np.nan, 800**0.5, 800**0.5]
    table = quadrat.landscape(cells, "patch", ["area", "perim", "enn"], **grid)
    assert_frame_equal(table, pandas.DataFrame(expected))
    assert quadrat.patches(cells, nodata=9).tolist() == [[1, 1, 2], [3, 0, 1]]


def test_several_levels_are_those_of_single_calls():
    tables = quadrat.landscape(COVER, LEVELS, "all", zones=ZONES)
    assert list(tables) == LEVELS
    for level, table in tables.items():
        assert_frame_equal(table, quadrat.landscape(COVER, level, "all", zones=ZONES))
        assert isinstance(table, geopandas.GeoDataFrame) == (level == "landscape")


def test_zones_and_sites_are_the_raster_cut_by_centres():
    by_zone = quadrat.landscape(COVER, "class", zones=ZONES.to_crs(32612))
    named = quadrat.landscape(COVER, "class", zones=ZONES, zones_field="name")
    around = quadrat.landscape(COVER, "class", sites=SITES.to_crs(4326), radius=[200, 500], layout="long")
    for label, zone in ZONES.iterrows():
        expected = quadrat.landscape(COVER.where(shapely.contains_xy(zone.geometry, *np.meshgrid(X, Y))), "class")
        for own in (by_zone.loc[label], named[named["zone"] == zone["name"]]):
            assert_frame_equal(own[expected.columns].reset_index(drop=True), expected)
        site = SITES.geometry[label]
        expected = quadrat.landscape(COVER.where(np.hypot(COVER.y - site.y, COVER.x - site.x) <= 500), "class")
        own = around[(around["site"] == label) & (around["radius"] == 500)]
        assert_frame_equal(own[expected.columns].reset_index(drop=True), expected)
    wide = quadrat.landscape(COVER, "class", "pland", sites=SITES, radius=100)
    assert list(wide.columns) == [
        "name",
        "geometry",
        "site",
        "radius",
        "data_share",
        "PLAND_1",
        "PLAND_2",
        "PLAND_3",
        "PLAND_4",
    ]


@pytest.mark.parametrize(
    "options", [{}, {"zones": ZONES}, {"sites": SITES, "radius": [100, 700]}, {"bins": 3, "edge_depth": 2}], ids=len
)
def test_workers_give_the_tables_of_one_machine(options, cluster):
    expected = quadrat.landscape(COVER, LEVELS, "all", **options)
    with cluster.as_current(), dask.config.set(scheduler=cluster):
        tables = quadrat.landscape(COVER.chunk({"y": 13, "x": 25}), LEVELS, "all", **options)
    for level in LEVELS:
        assert_frame_equal(tables[level], expected[level], check_exact=True)


def test_only_the_chunks_near_a_site_are_computed():
    computed = []

    def note(block, block_id=None):
        computed.append(block_id)
        return block

    lazy = COVER.copy(data=dask.array.from_array(CELLS, 20).map_blocks(note, meta=CELLS[:0, :0]))
    quadrat.landscape(lazy, sites=SITES[:1], radius=60)
    assert computed == [(1, 1)]


def test_patches_keep_the_kind_of_array():
    numbers = quadrat.patches(COVER.expand_dims(band=[1]).chunk(20), 4)
    assert (numbers.dims, numbers.rio.nodata, numbers.rio.crs) == (("band", "y", "x"), 0, COVER.rio.crs)
    assert numbers.max() == quadrat.landscape(COVER, metric="np", neighbours=4)["NP"][0]
    masked = quadrat.patches(np.ma.masked_equal(CELLS, 0), 4)
    assert np.array_equal(masked.mask, CELLS == 0)
    assert np.array_equal(masked.filled(), numbers[0])


def test_patches_do_not_join_across_dropped_or_reordered_columns():
    whole = quadrat.patches(COVER.where(COVER.x != X[40], 0))
    for columns in (np.delete(np.arange(84), 40), np.roll(np.delete(np.arange(84), 40), 9)):
        cover = COVER.isel(x=columns).transpose()
        xarray.testing.assert_equal(quadrat.patches(cover), whole.isel(x=columns).transpose())
        assert len(quadrat.landscape(cover, "patch")) == whole.max()
    with pytest.raises(quadrat.QuadratError, match="evenly spaced"):
        quadrat.diversity(cover, 1, "edge-density")


def test_a_window_over_the_whole_raster_gives_its_metrics():
    window = quadrat.diversity(COVER, 100, ["edge-density", "aggregation", "contagion", "shares"], fill_nodata=True)
    tables = quadrat.landscape(COVER, ["landscape", "class"], ["ed", "ai", "contag", "pland"])
    assert list(window.band.values[3:]) == ["share_1", "share_2", "share_3", "share_4"]
    expected = [*tables["landscape"].iloc[0], *tables["class"]["PLAND"] / 100]
    assert window[:, 30, 40].values == pytest.approx(expected, rel=1e-6)
    forest = quadrat.diversity(COVER, 100, "edge-density", classes=2, fill_nodata=True)
    assert float(forest[0, 0]) == pytest.approx(tables["class"]["ED"][1], rel=1e-6)


def test_shares_of_a_lazy_stack_have_the_bands_of_all_its_layers():
    stack = np.stack([CELLS, CELLS + 1])
    lazy = quadrat.diversity(dask.array.from_array(stack, (1, 25, 30)), 3, ["shares", "contagion"], "disk")
    expected = [quadrat.diversity(stack, 3, "share", "disk", classes=code) for code in range(6)]
    assert np.array_equal(lazy[:6].compute(), expected)
    assert np.array_equal(lazy[6].compute(), quadrat.diversity(stack, 3, "contagion", "disk"), equal_nan=True)


def test_an_infinite_value_has_its_share():
    assert quadrat.diversity(np.array([[1, np.inf, 1, 1]]), 5, "shares")[:, 0, 0].tolist() == [0.75, 0.25]


def test_refusals():
    for arguments, expected in (
        ({"metric": "gyrate"}, "metric lists 'gyrate'"),
        ({"radius": 5}, "radius is for sites"),
        ({"zones": ZONES, "sites": SITES, "radius": 5}, "both zones and sites"),
        ({"sites": np.zeros((1, 2)), "radius": 5}, "sites is an array"),
        ({"level": "cell"}, "cell"),
    ):
        with pytest.raises(quadrat.QuadratError, match=expected):
            quadrat.landscape(COVER, **arguments)
    with pytest.raises(quadrat.QuadratError, match="cover is not a raster"):
        quadrat.landscape(ZONES)
    with pytest.raises(quadrat.QuadratError, match="for the pattern in zones, use landscape"):
        quadrat.zonal(ZONES, COVER, metric="contagion")
