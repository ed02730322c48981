"""Classes, dates and heights as people have them, and columns of every type."""

import geopandas
import numpy as np
import pandas
import pytest
import rioxarray  # noqa: F401 (it gives arrays their `rio`)
import xarray
from shapely import Point, box

import quadrat
from quadrat import QuadratError, QuadratWarning, tin


def frame(shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32633)


def areas(*layers, **options):
    """The rows of a tabulation without their percentage."""
    return [row[:-1] for row in quadrat.tabulate(*layers, **options).itertuples(index=False)]


def test_every_type_of_column_survives_with_its_nulls():
    chance = np.random.default_rng(17)
    columns = {
        "flag": pandas.array(chance.random(12) < 0.5, "boolean"),
        "whole": pandas.array(chance.integers(-(2**62), 2**62, 12), "Int64"),
        "single": chance.normal(size=12).astype("float32"),
        "word": pandas.array(chance.choice(["forêt", "007", ""], 12), "string"),
        "kind": pandas.Categorical(chance.choice(["a", "b"], 12)),
        "moment": pandas.to_datetime(chance.integers(0, 2**30, 12), unit="s", utc=True),
        "bytes": [chance.bytes(3) for _ in range(12)],
        "list": [[number, number] for number in range(12)],
    }
    table = pandas.DataFrame(columns).mask(chance.random((12, len(columns))) < 0.3)
    squares = frame([box(2 * x, 0, 2 * x + 1, 1) for x in range(12)], **table)
    everywhere = frame([box(-1, -1, 25, 2)], zone=[1])
    for result in (
        quadrat.overlay(everywhere, squares, "intersection"),
        quadrat.locate(squares.centroid.to_frame("geometry"), squares),
        quadrat.zonal(squares, everywhere, "zone"),
    ):
        pandas.testing.assert_frame_equal(pandas.DataFrame(result[list(table)]), table)


def test_one_layer_gives_the_area_of_each_class():
    assert areas(np.array([[1, 2], [2, 0]]), nodata=0) == [(1, 1), (2, 2)]
    parcels = frame([box(0, 0, 2, 2), box(2, 0, 3, 2), box(5, 0, 6, 1)], use=["wood", "field", "wood"])
    assert areas(parcels, a_field="use") == [("field", 2), ("wood", 5)]


def test_nodata_and_ignored_values_of_one_raster():
    axes = {"y": [1.5, 0.5], "x": [0.5, 1.5]}
    loss = xarray.DataArray([[0, 0], [0, 1]], axes, attrs={"_FillValue": 0}).rio.write_crs(32633)
    assert quadrat.zonal(frame([box(0, 0, 2, 2)]), loss, nodata="none")["share_1"].tolist() == [0.25]
    zones, cover = np.array([[10, 10], [11, 11]]), np.array([[11, 41], [41, 41]])
    assert areas(zones, cover, b_ignore=11) == [(10, 41, 1), (11, 41, 2)]


def test_continuous_values_are_warned_of_and_can_be_binned():
    heights = np.random.default_rng(1).uniform(0, 100, (20, 20))
    with pytest.warns(QuadratWarning, match="bins"):
        areas(heights)
    assert areas(heights, bins=5) == list(enumerate(np.histogram(heights, 5)[0]))
    assert areas(heights, bin_width=25) == list(enumerate(np.histogram(heights, range(0, 101, 25))[0]))


def test_names_that_look_the_same_are_warned_of():
    names = ["Quercus robur", "Quercus\xa0robur"]
    parcels, trees = frame([box(0, 0, 1, 1)] * 2, name=names), frame([Point(0, 0)] * 2, name=names)
    for call in (
        lambda: quadrat.tabulate(parcels, a_field="name"),
        lambda: quadrat.zonal(parcels, parcels, "name"),
        lambda: quadrat.coverage(parcels, group_by="name"),
        lambda: quadrat.PointIndex(trees, "name").nearby(trees, 1),
        lambda: quadrat.thin(trees, 1, "name"),
    ):
        with pytest.warns(QuadratWarning, match="only in spaces or in Unicode form"):
            call()


def test_dates_without_separators():
    index = quadrat.PointIndex([[0, 0]] * 3, times=np.array([20200229, 20200303, 20200401]))
    assert index.nearby([[0, 0]], 1, times=np.array([20200301]), time_window=7).points.tolist() == [2]
    permits = pandas.DataFrame({"start": [20191220], "end": [20200110]})
    assert quadrat.coverage(permits, [("start", "end")]).measure == 21


def test_long_triangles_and_implausible_heights():
    places = {(x, y) for along in range(0, 201, 20) for side in (0, 20) for x, y in ((along, side), (side, along))}
    before, after = (np.array([(x, y, height) for x, y in places]) for height in (100, 100.5))
    with pytest.warns(QuadratWarning, match="max_edge"):
        tin.volume(before, after)
    assert tin.volume(before, after, max_edge=30).fill == pytest.approx(3900)
    with pytest.warns(QuadratWarning, match="-9999"):
        tin.volume(np.vstack([before, [10, 10, -9999]]), after, max_edge=30)


def test_what_a_newcomer_is_told():
    with pytest.raises(QuadratError, match=r"rioxarray\.open_rasterio"):
        quadrat.richness("cover.tif", radius=1)
    with pytest.raises(QuadratError, match=r"geopandas\.read_file"):
        quadrat.overlay("a.gpkg", "b.gpkg", "union")
    with pytest.raises(QuadratError, match="disk") as caught:
        quadrat.richness(np.ones((2, 2), int), radius=1, shape="circle")
    assert "column" not in str(caught.value)


def test_an_index_that_has_a_name_is_carried():
    parcels = frame([box(0, 0, 1, 1), box(1, 0, 3, 1)], parcel_id=[4711, 2]).set_index("parcel_id")
    zone = frame([box(0, 0, 9, 9)])
    assert quadrat.overlay(parcels, zone)["parcel_id"].tolist() == [4711, 2]
    assert quadrat.locate(frame([Point(2, 0.5)]), parcels)["parcel_id"].tolist() == [2]
    assert areas(parcels, zone, a_field="parcel_id") == [(2, 0, 2), (4711, 0, 1)]
