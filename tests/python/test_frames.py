"""The functions on GeoDataFrames, against GeoPandas and the command."""

import os
import signal
import threading

import geopandas
import numpy as np
import pandas
import pytest
import rioxarray
import shapely
import xarray
from pandas.testing import assert_frame_equal

import quadrat
from support import hosts
from support.frames import mosaic, outlines, scattered

pytestmark = pytest.mark.filterwarnings("ignore:.*without a (polygon|line|position)|.*where polygons overlap")
A, B = mosaic(0, 200), mosaic(1, 150, 3.3)
BOXES = geopandas.GeoSeries([shapely.box(0, 0, 2, 2), shapely.box(1, 0, 4, 2)], crs=32633)


def by_pair(frame, columns, sizes):
    keys = frame.reindex(columns=columns).astype(float).fillna(-1).itertuples(index=False, name=None)
    return {key: size for key, size in zip(keys, sizes) if size > 1e-7}


@pytest.mark.parametrize("op", ["intersection", "union", "identity", "difference", "symdiff"])
def test_overlay_has_the_pieces_of_geopandas(op):
    ours = quadrat.overlay(A, B, op)
    theirs = A[:-1].overlay(B[:-1], op.replace("symdiff", "symmetric_difference"), keep_geom_type=True)
    theirs = theirs.rename(columns={"id_1": "id"})
    assert by_pair(ours, ["id", "id_2"], ours.area) == pytest.approx(by_pair(theirs, ["id", "id_2"], theirs.area))
    assert ours.is_valid.all()
    assert ours.crs == A.crs


@pytest.mark.quick
def test_columns_keep_their_values_and_types():
    columns = {
        "big": [2**62 + 1],
        "flag": [True],
        "when": pandas.to_datetime(["2020-01-02 03:04"]).tz_localize("Europe/Oslo"),
        "sort": pandas.Categorical(["x"], ["y", "x"]),
        "list": [[1, 2]],
        7: [0.5],
        "geometry": ["text"],
    }
    a = geopandas.GeoDataFrame(columns | {"shape": BOXES[:1]}, geometry="shape").set_axis(["label"])
    b = geopandas.GeoDataFrame({"BIG": np.uint8([9]), "shape": [1]}, geometry=BOXES[1:].values)
    union = quadrat.overlay(a, b, "union")
    assert list(union.columns) == [*columns, "BIG_2", "shape_2", "shape"]
    assert (union.geometry.name, union.area.tolist()) == ("shape", [2, 2, 4])
    assert union.iloc[1, :7].tolist() == a.iloc[0, :7].tolist()
    assert union.iloc[2, :7].isna().all()
    assert [str(union[name].dtype) for name in ("big", "flag", "BIG_2", "sort")] == [
        "Int64",
        "boolean",
        "UInt8",
        "category",
    ]
    assert quadrat.overlay(a, b).dtypes[:7].tolist() == a.dtypes[:7].tolist()


def test_crss_empty_layers_and_invalid_features():
    assert quadrat.overlay(BOXES[:1], BOXES[1:].to_crs(4326)).area.sum() == pytest.approx(2)
    with pytest.warns(quadrat.QuadratWarning, match="a has no CRS"):
        assert quadrat.overlay(geopandas.GeoSeries(list(BOXES)), BOXES).crs == BOXES.crs
    with pytest.warns(quadrat.QuadratWarning, match="has no features|result is empty"):
        assert list(quadrat.overlay(A[:0], B).columns) == ["id", "kind", "id_2", "kind_2", "geometry"]
    bow = geopandas.GeoSeries.from_wkt(["POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"], index=[41], crs=32633)
    with pytest.warns(quadrat.QuadratWarning, match="ids 41"):
        assert quadrat.overlay(bow, BOXES[:1]).area.sum() == 2
    with pytest.raises(quadrat.QuadratError, match=r"feature 41 in a has .* set invalid to repair"):
        quadrat.overlay(bow, BOXES, invalid="fail")


def test_lines_and_crossings():
    lines = outlines(A)
    ours, theirs = quadrat.overlay(lines, B), lines[:-1].overlay(B[:-1]).rename(columns={"id_1": "id"})
    assert by_pair(ours, ["id", "id_2"], ours.length) == pytest.approx(by_pair(theirs, ["id", "id_2"], theirs.length))
    assert quadrat.tabulate(lines, B)["length"].sum() == pytest.approx(theirs.length.sum())
    points = lines[:-1].overlay(outlines(B)[:-1], keep_geom_type=False).explode()
    assert len(quadrat.crossings(lines, outlines(B))) == len(points) > 1000


@pytest.mark.parametrize("multi", [False, True])
def test_locate_gives_the_first_match_of_sjoin(multi):
    points = scattered(3000).to_crs(4326)
    if multi:
        points.loc[0, "geometry"] = shapely.MultiPoint([points.geometry[0]])
    ours = quadrat.locate(points, A)
    first = points.to_crs(A.crs).sjoin(A, how="left").groupby(level=0)["id_right"].min()
    assert ours["id_2"].astype(float).equals(first.astype(float))
    assert_frame_equal(ours[points.columns], points)


def test_tabulate_by_fields_and_by_index():
    pieces = A[:-1].overlay(B[:-1], keep_geom_type=True)
    sums = pieces.area.groupby([pieces["kind_1"], pieces["kind_2"]], dropna=False).sum()
    sums = sums.reset_index().sort_values(["kind_1", "kind_2"], na_position="first")[0]
    table = quadrat.tabulate(A, B, "kind", "kind")
    assert list(table.columns) == ["a", "b", "area", "percent"]
    assert table["area"].tolist() == pytest.approx(sums.tolist())
    assert table["percent"].iloc[-1] == pytest.approx(100 * sums.iloc[-1] / A[A["kind"] == "wood"].area.sum())
    assert table["a"].dtype == A["kind"].dtype
    assert quadrat.tabulate(BOXES.set_axis(["q", "p"]), BOXES[:1]).values.tolist() == [
        ["p", 0, 2, pytest.approx(100 / 3)],
        ["q", 0, 4, 100],
    ]


@pytest.mark.parametrize("chunks", [None, 16])
def test_rasters_zones_and_apportioning_are_the_commands(chunks, tmp_path):
    cells, axis = np.random.default_rng(0).integers(0, 5, (50, 50), "uint8"), np.arange(1.0, 100, 2)
    raster = xarray.DataArray(cells, {"y": axis[::-1], "x": axis}, ("y", "x")).rio.write_crs(32633).rio.write_nodata(0)
    raster.rio.to_raster(tmp_path / "cover.tif")
    cover, zones = rioxarray.open_rasterio(tmp_path / "cover.tif", chunks=chunks), A.to_crs(4326)
    zones.to_file(tmp_path / "a.gpkg")
    B.to_file(tmp_path / "b.gpkg")
    for ours, command in (
        (quadrat.tabulate(zones, cover, "id"), "tabulate a.gpkg cover.tif out.csv --a-field id"),
        (quadrat.tabulate(cover, cover, ignore=2), "tabulate cover.tif cover.tif out.csv --ignore 2"),
        (quadrat.zonal(zones, cover, classes=[1, 2]), "zonal a.gpkg cover.tif out.csv --classes 1,2"),
        (
            quadrat.zonal(zones, B, "kind", metric=["shannon"]),
            "zonal a.gpkg b.gpkg out.csv --field kind --metric shannon",
        ),
        (quadrat.apportion(B, zones, rates="id"), "apportion b.gpkg a.gpkg out.csv --rate id"),
    ):
        hosts.quadrat(*command.split(), "--overwrite", cwd=tmp_path)
        ours = pandas.DataFrame(ours).drop(columns=["geometry", "kind"], errors="ignore").astype(float)
        theirs = pandas.read_csv(tmp_path / "out.csv").drop(columns="kind", errors="ignore").astype(float)
        assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: quadrat.overlay(pandas.DataFrame(A), B), "a is a DataFrame without geometry"),
        (lambda: quadrat.overlay(A, np.ones((2, 2))), "b is an array"),
        (lambda: quadrat.overlay(A, B, "cut"), "expected one of `intersection`"),
        (lambda: quadrat.overlay(outlines(A), B, "union"), "a is lines"),
        (lambda: quadrat.overlay(A, B, grid_size=-1), "grid_size must be"),
        (lambda: quadrat.locate(A, B), "in points is a line or a polygon"),
        (lambda: quadrat.tabulate(A, B, "class"), "a_field must be one of: id, kind"),
        (lambda: quadrat.tabulate(np.ones((2, 2)), np.ones((2, 2)), "class"), "leave out a_field"),
        (lambda: quadrat.tabulate(np.ones((3, 2, 2)), np.ones((2, 2))), "give one band"),
        (lambda: quadrat.zonal(A, B), "name the column"),
        (lambda: quadrat.apportion(A, B, counts="kind"), "is not a number"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(quadrat.QuadratError, match=words):
        call()


def test_ctrl_c_ends_an_overlay():
    bars = shapely.box(0, np.arange(4000), 4000, np.arange(4000) + 0.5)
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    a, b = geopandas.GeoSeries(bars), geopandas.GeoSeries(shapely.transform(bars, lambda xy: xy[:, ::-1]))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        quadrat.overlay(a, b)


def test_a_small_layer_against_a_large_one():
    corners = np.array([500_000, 5_000_000]) + 100 * np.array(list(np.ndindex(40, 40)))
    squares = shapely.box(*corners.T, *(corners + 100).T)
    tiles = geopandas.GeoDataFrame({"tile": range(1600), "kind": np.arange(1600) % 3}, geometry=squares, crs=32633)
    centres = geopandas.GeoDataFrame(geometry=shapely.points([(500_310, 5_000_220), (503_650, 5_003_730)]), crs=32633)
    circles = geopandas.GeoDataFrame({"circle": [0, 1]}, geometry=centres.buffer(170, 4))
    theirs = geopandas.overlay(tiles, circles).sort_values(["tile", "circle"])
    for layers in ((tiles, circles), (circles, tiles), (tiles, circles.to_crs(4326)), (circles, tiles.to_crs(4326))):
        ours = quadrat.overlay(*layers).sort_values(["tile", "circle"])
        assert ours["tile"].tolist() == theirs["tile"].tolist()
        assert ours.area.tolist() == pytest.approx(theirs.area.tolist(), abs=1)
    assert quadrat.locate(centres, tiles)["tile"].tolist() == [3 * 40 + 2, 36 * 40 + 37]
    assert quadrat.tabulate(tiles, circles, "tile")["percent"].tolist() == pytest.approx(
        list(theirs.area / 100), abs=1e-4
    )
    by_kind = quadrat.tabulate(tiles, circles, "kind")
    assert list(by_kind["area"] / by_kind["percent"]) == pytest.approx([53_400] * 2 + [53_300] * 4)
    sums = (theirs["tile"] * theirs.area / 1e4).groupby(theirs["circle"]).sum()
    with pytest.warns(quadrat.QuadratWarning, match="sources near the targets"):
        assert quadrat.apportion(tiles, circles, counts=["tile"])["tile"].tolist() == pytest.approx(sums.tolist())
    shares = (theirs.area * (theirs["kind"] == 1)).groupby(theirs["circle"]).sum() / circles.area
    assert quadrat.zonal(circles, tiles, "kind")["share_1"].tolist() == pytest.approx(shares.tolist())


def test_a_hole_outside_its_shell_is_found_in_a_large_layer():
    corners = 100 * np.array(list(np.ndindex(40, 40)))
    squares = shapely.box(*corners.T, *(corners + 50).T)
    squares[7] = shapely.Polygon(squares[7].exterior, [shapely.box(9060, 60, 9070, 70).exterior])
    tiles = geopandas.GeoDataFrame({"tile": range(1600)}, geometry=squares, crs=32633)
    site = geopandas.GeoDataFrame(geometry=[shapely.box(9055, 55, 9095, 95)], crs=32633)
    with pytest.warns(quadrat.QuadratWarning, match="repaired"):
        pieces = quadrat.overlay(site, tiles)
    assert (pieces["tile"].tolist(), pieces.area.tolist()) == ([7], [100])
