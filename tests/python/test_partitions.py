"""dask-geopandas frames give what GeoDataFrames do, with geometry equal byte for byte."""

import dask_geopandas
import geopandas
import numpy as np
import pytest
import shapely
from pandas.testing import assert_frame_equal

import quadrat
from support.frames import in_order, mosaic, outlines, scattered

pytestmark = pytest.mark.filterwarnings("ignore::quadrat.QuadratWarning")
A, B = mosaic(0, 300), mosaic(1, 200, 30.3)


def lazy(frame, partitions=5):
    return dask_geopandas.from_geopandas(frame, npartitions=partitions)


def assert_same(result, expected):
    assert isinstance(result, dask_geopandas.GeoDataFrame)
    assert (result.dtypes.to_dict(), result.crs) == (expected.dtypes.to_dict(), expected.crs)
    assert_frame_equal(in_order(result.compute()), in_order(expected))


@pytest.mark.parametrize("grid_size", [None, 0.7])
@pytest.mark.parametrize("op", ["intersection", "union", "identity", "difference", "symdiff"])
def test_each_piece_comes_once(op, grid_size):
    assert_same(
        quadrat.overlay(lazy(A), lazy(B, 3), op, grid_size=grid_size), quadrat.overlay(A, B, op, grid_size=grid_size)
    )


def test_a_layer_with_itself_in_another_crs_and_in_memory():
    assert_same(quadrat.overlay(lazy(A), A, "union"), quadrat.overlay(A, A, "union"))
    assert_same(quadrat.overlay(A, lazy(B.to_crs(4326)), "union"), quadrat.overlay(A, B.to_crs(4326), "union"))


def test_empty_layers_and_partitions_and_features_in_one_place():
    assert_same(
        quadrat.overlay(lazy(A).query("id > 200"), lazy(B), "union"),
        quadrat.overlay(A[A["id"] > 200], B, "union"),
    )
    assert_same(quadrat.overlay(lazy(A[:0]), lazy(B), "union"), quadrat.overlay(A[:0], B, "union"))
    assert_same(quadrat.overlay(lazy(A[:0]), lazy(B[:0])), quadrat.overlay(A[:0], B[:0]))
    assert len(quadrat.tabulate(lazy(A), lazy(B[:0])).compute()) == 0
    pile = A[:12].set_geometry([shapely.box(40, 40, 50, 50)] * 12, crs=A.crs)
    assert_same(quadrat.overlay(lazy(pile), lazy(B), "identity"), quadrat.overlay(pile, B, "identity"))


def test_ranges_are_even_and_compact_whatever_the_order_of_the_rows():
    corners = np.random.default_rng(0).permutation(np.argwhere(np.ones((64, 64))))
    squares = geopandas.GeoDataFrame(geometry=shapely.box(*corners.T, *(corners + 1).T))
    parts = quadrat.overlay(lazy(squares, 4), squares).partitions
    assert [len(part) for part in parts] == pytest.approx([1024] * 4, rel=0.15)
    assert max(part.compute().union_all().length for part in parts) < 300


def test_lines_crossings_and_points():
    assert_same(quadrat.overlay(lazy(outlines(A)), lazy(B), "identity"), quadrat.overlay(outlines(A), B, "identity"))
    assert_same(quadrat.crossings(lazy(outlines(A)), lazy(outlines(B))), quadrat.crossings(outlines(A), outlines(B)))
    points = scattered(2000).to_crs(4326)
    assert_frame_equal(quadrat.locate(lazy(points), lazy(A)).compute().sort_index(), quadrat.locate(points, A))


@pytest.mark.parametrize(
    "options", [{"a_field": "kind", "b_field": "kind"}, {}, {"b_field": "kind", "grid_size": 0.7}], ids=str
)
def test_tables(options):
    assert_frame_equal(
        quadrat.tabulate(lazy(A), lazy(B), **options).compute(), quadrat.tabulate(A, B, **options), atol=1e-7
    )


def test_a_table_of_lines_must_be_told():
    lines = outlines(A)
    assert_frame_equal(
        quadrat.tabulate(lazy(lines), B, "kind", lines=True).compute(), quadrat.tabulate(lines, B, "kind")
    )
    with pytest.raises(quadrat.QuadratError, match="give lines=True"):
        quadrat.tabulate(lazy(lines), B).compute()


def test_options_are_checked_at_once():
    with pytest.raises(quadrat.QuadratError, match="min_area must be"):
        quadrat.overlay(lazy(A), B, min_area=-1)
    with pytest.raises(quadrat.QuadratError, match="in memory"):
        quadrat.zonal(lazy(A), B, "kind")


def test_two_editions_of_the_counties(data):
    a, b = (geopandas.read_file(data / f"polygons/us_counties_{year}_500k.gpkg", columns=[]) for year in (2010, 2016))
    a, b = (frame.assign(id=frame.index) for frame in (a, b))
    assert_same(quadrat.overlay(lazy(a, 6), lazy(b, 2), "union"), quadrat.overlay(a, b, "union"))
