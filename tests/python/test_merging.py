"""Dissolve, flatten, clip and join on frames, against GeoPandas, and lazy frames against those in memory."""

from decimal import Decimal

import dask_geopandas
import geopandas
import numpy as np
import pandas
import pytest
import shapely
from pandas.testing import assert_frame_equal

import quadrat
from support.frames import in_order, mosaic, outlines

pytestmark = pytest.mark.filterwarnings("ignore::quadrat.QuadratWarning")
A, B = mosaic(0, 300), mosaic(1, 60, 30.3)
SHAPED = A[A.geometry.notna()]


def lazy(frame, partitions=4):
    return dask_geopandas.from_geopandas(frame, npartitions=partitions)


def assert_same_ground(ours, theirs):
    assert shapely.is_valid(np.asarray(ours)).all()
    assert shapely.area(shapely.symmetric_difference(np.asarray(ours), np.asarray(theirs))).max() < 1e-6


def assert_same(result, expected):
    assert (result.dtypes.to_dict(), result.crs) == (expected.dtypes.to_dict(), expected.crs)
    assert_frame_equal(in_order(result.compute()), in_order(expected))


def test_dissolve_is_that_of_geopandas():
    ours = quadrat.dissolve(A.assign(half=A["id"] / 2), "kind", sum=["id", "half"])
    theirs = SHAPED.dissolve("kind", aggfunc="sum", dropna=False).sort_index(na_position="first")
    assert list(ours.columns) == ["kind", "id", "half", "count", "geometry"]
    assert ours["kind"].array.equals(theirs.index.array)
    assert ours.crs == A.crs
    assert ours["id"].tolist() == (2 * ours["half"]).tolist() == theirs["id"].tolist()
    assert ours["count"].sum() == len(SHAPED)
    assert_same_ground(ours.geometry, theirs.geometry)
    assert_same_ground(quadrat.dissolve(A.geometry).geometry, [A.union_all()])
    assert len(quadrat.dissolve(A, "kind", single_parts=True)) == len(theirs.explode())


def test_keys_of_any_type_and_label():
    days = pandas.to_datetime(["2020-01-02", "2020-01-02", None])
    frame = geopandas.GeoDataFrame({0: days, "flag": [True] * 3}, geometry=shapely.box([0, 1, 2], 0, [1, 2, 3], 1))
    ours = quadrat.dissolve(frame.rename_geometry("shape").set_index("flag"), [0, "flag"])
    assert ours.dtypes.iloc[:2].tolist() == [days.dtype, bool]
    assert ours.geometry.name == "shape"
    assert (ours["count"].tolist(), ours.area.tolist()) == ([1, 2], [1, 2])


def test_flatten_counts_and_priorities():
    ours = quadrat.flatten(A, "kind")
    assert (ours.area * ours["count"]).sum() == pytest.approx(A.area.sum())
    assert shapely.coverage_is_valid(ours.geometry.array)
    places = ours[ours.area > 1e-3].pipe(lambda own: own.set_geometry(own.representative_point()))
    over = places.sjoin(A).groupby(level=0)
    assert (over["id"].count() == places["count"]).all()
    assert (over["kind"].nunique() == places["richness"]).all()

    grades = pandas.Categorical(["low", "high"], ["low", "high"], ordered=True)
    pair = geopandas.GeoDataFrame({"grade": grades}, geometry=shapely.box([0, 1], 0, [2, 4], 1))
    kept = quadrat.flatten(pair, priority="grade")
    assert (kept["grade"].dtype, kept.area.tolist()) == (grades.dtype, [2, 2])


@pytest.mark.parametrize(
    "falling",
    [
        np.array([2**63 + 2, 2**63 + 1], "uint64"),
        pandas.to_timedelta([10, 9], unit="D"),
        pandas.IntervalIndex.from_tuples([(10, 20), (2, 10)]),
        [Decimal(10), Decimal(9)],
        [pandas.Timestamp("2020-01-01T06:00Z"), pandas.Timestamp("2020-01-01T10:00+05:00")],
        pandas.Categorical(["10", "9"]),
        [[2], [1]],
    ],
    ids=["unsigned", "durations", "intervals", "decimals", "zones", "categories", "lists"],
)
def test_values_differ_and_sort_as_in_pandas(falling):
    pair = geopandas.GeoDataFrame({"key": falling}, geometry=shapely.box([0, 1], 0, [2, 4], 1))
    assert quadrat.flatten(pair, priority="key").area.tolist() == [1, 3]
    assert sorted(quadrat.flatten(pair, "key")["richness"]) == [1, 1, 2]
    assert sorted(quadrat.dissolve(pair, "key").area) == [2, 3]
    assert quadrat.zonal(pair.geometry.to_frame("geometry"), pair, "key")["richness"].tolist() == [2, 2]


def test_clip_is_that_of_geopandas():
    for layer, size in ((A, "area"), (outlines(A), "length")):
        ours = quadrat.overlay(layer, B, "clip")
        theirs = geopandas.clip(layer, B, keep_geom_type=True, sort=True)
        assert list(ours.columns) == list(layer.columns)
        assert ours["id"].tolist() == theirs["id"].tolist()
        assert getattr(ours, size).tolist() == pytest.approx(getattr(theirs, size).tolist())


def test_join_takes_the_largest_overlap_and_keeps_the_rows():
    layer = A.rename(index=lambda row: 3 * row)
    ours = quadrat.join(layer, B.to_crs(32633))
    assert_frame_equal(ours[list(layer.columns)], layer)
    shared = np.nan_to_num(shapely.area(shapely.intersection(np.array(A.geometry)[:, None], np.array(B.geometry))))
    shares = np.nan_to_num(shared / A.area.to_numpy()[:, None])
    assert ours["overlap_share"].tolist() == pytest.approx(shares.max(axis=1))
    firsts = (shares > shares.max(axis=1, keepdims=True) - 1e-9).argmax(axis=1)
    assert ours["id_2"].fillna(-1).tolist() == np.where(shares.any(axis=1), firsts, -1).tolist()


def test_refusals():
    for call, text in (
        (lambda: quadrat.dissolve(A, "sort"), "no single column 'sort'; by must be one of"),
        (lambda: quadrat.dissolve(lazy(A), sum="size"), "no single column 'size'; sum must be one of"),
        (lambda: quadrat.flatten(A, "kind", priority="id"), "leave out class_field or priority"),
        (lambda: quadrat.overlay(outlines(A), B, sliver_area=1), "leave out sliver_area"),
        (lambda: quadrat.dissolve(outlines(A)), "layer is lines"),
        (lambda: quadrat.flatten(np.ones((2, 2))), "layer is an array"),
    ):
        with pytest.raises(quadrat.QuadratError, match=text):
            call()


@pytest.mark.parametrize("other", [B, B.to_crs(4326), B[:0]], ids=["one CRS", "two", "empty"])
def test_lazy_clips_and_joins(other):
    for layer in (A, outlines(A)):
        assert_same(quadrat.overlay(lazy(layer), lazy(other), "clip"), quadrat.overlay(layer, other, "clip"))
        assert_frame_equal(quadrat.join(lazy(layer), lazy(other)).compute().sort_index(), quadrat.join(layer, other))


@pytest.mark.parametrize("options", [{}, {"single_parts": True}, {"grid_size": 0.7}, {"sliver_area": 9}], ids=str)
@pytest.mark.parametrize("by", [[], ["kind"], ["kind", "row"]], ids=str)
def test_lazy_dissolves(by, options):
    layer = quadrat.flatten(A, priority="id").assign(row=lambda own: own["id"] % 7)
    result = quadrat.dissolve(lazy(layer), by, sum="id", **options)
    assert_same(result, quadrat.dissolve(layer, by, sum="id", **options))
    assert result.npartitions == (4 if by and not {"grid_size", "sliver_area"} & set(options) else 1)


def test_lazy_groups_that_overlap_and_an_empty_frame():
    ours = quadrat.dissolve(lazy(A), "kind").compute().sort_values("kind", na_position="first")
    assert_same_ground(ours.geometry, quadrat.dissolve(A, "kind").geometry)
    assert_same(quadrat.dissolve(lazy(A[:0]), "kind"), quadrat.dissolve(A[:0], "kind"))


def test_lazy_flattening_and_slivers():
    assert_same(quadrat.flatten(lazy(A), "kind"), quadrat.flatten(A, "kind"))
    assert_same(quadrat.overlay(lazy(A), B, sliver_area=2), quadrat.overlay(A, B, sliver_area=2))
