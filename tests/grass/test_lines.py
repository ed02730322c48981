"""Lines in v.quadrat.overlay and v.quadrat.tabulate, and v.quadrat.crossings, in real GRASS."""

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from support.grass_vectors import add_table, cells_of, contents, draw, load, pieces, records, said, topology, voronoi
from support.hosts import Grass

OVERLAY, TABULATE, CROSSINGS = "v.quadrat.overlay", "v.quadrat.tabulate", "v.quadrat.crossings"
SOILS = [cell for number, cell in enumerate(voronoi(1, 20)) if number % 5]
ROADS, RIVERS = shapely.linestrings(np.random.default_rng(5).uniform(-10, 110, (2, 8, 4, 2)))


def draw_lines(grass, name, lines):
    draw(grass, name, paths=[(line, {1: [cat]}) for cat, line in enumerate(lines, 1)])


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    grass = Grass(tmp_path_factory.mktemp("lines"), "EPSG:32633")
    load(grass, "soils", SOILS)
    draw_lines(grass, "roads", ROADS)
    add_table(
        grass, "roads", "cat integer, surface text", [(cat, "=tar" if cat % 2 else "dirt") for cat in range(1, 9)]
    )
    draw_lines(grass, "rivers", RIVERS)
    add_table(grass, "rivers", "cat integer, name text", [(cat, f"O'{cat}") for cat in range(1, 9)])
    load(grass, "plot", [box(0, 0, 10, 10)])
    return grass


def by_geos(a, b):
    shared = {(i, j): one.intersection(other) for i, one in enumerate(a, 1) for j, other in enumerate(b, 1)}
    return {pair: piece for pair, piece in shared.items() if not piece.is_empty}


def lengths(found):
    return {pair: piece.length for pair, piece in found.items()}


@pytest.mark.parametrize(("operator", "theirs"), [("intersection", "and"), ("difference", "not"), ("identity", None)])
def test_overlay_equals_v_overlay_and_geos(operator, theirs, grass, tmp_path):
    maps = {"ainput": "roads", "binput": "soils"}
    assert "WARNING" not in said(grass(OVERLAY, "--overwrite", **maps, operator=operator, output="ours"))
    found, inside = pieces(grass, "ours", tmp_path, "line"), by_geos(ROADS, SOILS)
    outside = {(cat, None): road.difference(shapely.union_all(SOILS)) for cat, road in enumerate(ROADS, 1)}
    expected = {"intersection": inside, "difference": outside, "identity": inside | outside}[operator]
    assert lengths(found) == pytest.approx({pair: length for pair, length in lengths(expected).items() if length})
    assert max(shapely.hausdorff_distance(found[pair], expected[pair]) for pair in found) < 1e-8
    assert topology(grass, "ours")["boundaries"] == 0
    assert {(row["a_cat"] % 2, row["a_surface"]) for row in records(grass, "ours")} == {(0, "dirt"), (1, "=tar")}
    if theirs:
        grass("v.overlay", "--overwrite", **maps, operator=theirs, output="theirs")
        assert lengths(found) == pytest.approx(lengths(pieces(grass, "theirs", tmp_path, "line")))


def test_tabulate_gives_lengths(grass, tmp_path):
    done = grass(TABULATE, ainput="roads", acolumn="surface", binput="soils", report=tmp_path / "page.html")
    assert "Lengths are in meters" in said(done)
    expected = []
    for label, roads in (("'=tar", ROADS[::2]), ("dirt", ROADS[1::2])):
        for cat, soil in enumerate(SOILS, 1):
            if length := shapely.length(shapely.intersection(roads, soil)).sum():
                expected.append(pytest.approx((label, cat, length, 100 * length / shapely.length(roads).sum())))
    assert cells_of(done.stdout) == (["a", "b", "length", "percent"], expected)
    assert "Lengths where" in (tmp_path / "page.html").read_text()


def test_a_map_with_areas_gives_its_lines_only_on_request(grass, tmp_path):
    paths = [(LineString([(5, 5), (25, 5)]), {1: [7, 8]}), (LineString([(1, 1), (2, 2)]), {})]
    draw(grass, "mixed", [box(0, 0, 4, 4).exterior], [(3, 1, {1: [2]})], paths=paths, height=3)
    maps = {"ainput": "mixed", "binput": "plot"}
    assert cells_of(grass(TABULATE, **maps).stdout) == (["a", "b", "area", "percent"], [(2, 1, 16, 100)])
    assert cells_of(grass(TABULATE, **maps, atype="line").stdout)[1] == [(7, 1, 5, 25), (8, 1, 5, 25)]
    log = said(grass(OVERLAY, "--overwrite", **maps, atype="line", operator="and", output="ours"))
    assert "Left out 1 of the lines" in log
    assert "heights of <mixed@PERMANENT> are dropped" in log
    assert topology(grass, "ours")["lines"] == 1
    piece = shapely.MultiLineString([[(5, 5), (10, 5)]])
    assert pieces(grass, "ours", tmp_path, "line") == {(7, 1): piece, (8, 1): piece}
    assert "<roads@PERMANENT> has no areas" in said(grass(TABULATE, ainput="roads", atype="area", binput="plot"))


def test_lengths_in_latitude_and_longitude_equal_v_to_db(tmp_path):
    grass = Grass(tmp_path, "EPSG:4326")
    load(grass, "plot", [box(10, 50, 10.05, 50.05)])
    draw_lines(grass, "roads", [LineString([(9.9, 50.01), (10.1, 50.04)])])
    done = grass(TABULATE, ainput="roads", binput="plot")
    assert "meters on the ellipsoid" in said(done)
    grass("v.overlay", ainput="roads", binput="plot", operator="and", output="theirs")
    theirs = grass("v.to.db", "-p", "--quiet", map="theirs", option="length", units="meters").stdout.split("|")[-1]
    assert cells_of(done.stdout)[1][0][2] == pytest.approx(float(theirs), rel=1e-6)


def test_crossings_equal_geos(grass, tmp_path):
    assert "WARNING" not in said(grass(CROSSINGS, "--overwrite", ainput="roads", binput="rivers", output="ours"))
    found, expected = pieces(grass, "ours", tmp_path, "point"), by_geos(ROADS, RIVERS)
    assert found.keys() == expected.keys()
    assert max(shapely.hausdorff_distance(found[pair], expected[pair]) for pair in found) < 1e-8
    rows = records(grass, "ours")
    assert topology(grass, "ours")["points"] == len(rows) == shapely.get_num_geometries(list(expected.values())).sum()
    assert list(rows[0]) == ["cat", "a_cat", "a_surface", "b_cat", "b_name"]
    assert all(row["b_name"] == f"O'{row['b_cat']}" for row in rows)
    assert f"COMMAND: {CROSSINGS} " in grass("v.info", "-h", map="ours").stdout


def test_a_category_that_is_broken_at_a_crossing_gives_one_point(grass, tmp_path):
    draw(grass, "broken", paths=[(LineString([(x, 0), (x + 5, 0)]), {1: [4]}) for x in (0, 5)])
    draw_lines(grass, "brook", [LineString([(5, -1), (5, 1)])])
    grass(CROSSINGS, "--overwrite", ainput="broken", binput="brook", output="ours")
    assert pieces(grass, "ours", tmp_path, "point") == {(4, 1): shapely.MultiPoint([(5, 0)])}
    log = said(grass(CROSSINGS, "--overwrite", ainput="broken", binput="plot", output="ours"))
    assert "<plot@PERMANENT> has no lines; to use boundaries" in log
    assert records(grass, "ours") == []


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (OVERLAY, {"operator": "or"}, "<roads@PERMANENT> is lines, and the result would mix them with polygons"),
        (OVERLAY, {"operator": "and", "min_area": 1}, "leave out min_area="),
        (CROSSINGS, {"output": "roads"}, "<roads> is an input"),
    ],
)
def test_bad_options_change_nothing(module, options, message, grass):
    before, usual = contents(grass), {"ainput": "roads", "binput": "soils", "output": "ours"}
    assert message in said(grass(module, "--overwrite", ok=False, **usual | options))
    assert contents(grass) == before
