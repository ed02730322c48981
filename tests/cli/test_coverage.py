"""`quadrat coverage` against counting cells and against GEOS."""

import csv
import json

import numpy as np
import pytest
import shapely
from osgeo import ogr
from shapely import Point, box

from support.footprints import by_cells, colliding, lattice_boxes, totals
from support.hosts import full_disk, quadrat
from support.vectors import read, write

BOW_TIE = "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"
PERIOD = "--range", "start,end"


def coverage(*arguments):
    return json.loads(quadrat("coverage", *arguments, "--json").stdout)


def table(path):
    return list(csv.reader(path.read_text().splitlines()))


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def by_geos(shapes):
    union, plain = shapely.union_all(shapes).area, shapely.area(shapes).sum()
    return pytest.approx({"measure": union, "sum": plain, "overlap": plain - union}, abs=1e-9 * plain)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
@pytest.mark.parametrize("method", ["sweep", "divide"])
def test_the_ranges_of_a_table_cover_their_cells(dimensions, method, tmp_path):
    boxes, names = lattice_boxes(dimensions, 80, dimensions), [f"l{axis},h{axis}" for axis in range(dimensions)]
    np.savetxt(path := tmp_path / "boxes.csv", boxes.reshape(80, -1), "%d", ",", header=",".join(names), comments="")
    report = coverage(path, *(f"--range={name}" for name in names), "--method", method, "--pairs", tmp_path / "p.csv")
    assert totals(report) == by_cells(boxes)
    assert (report["dimensions"], report["method"], report["warnings"]) == (dimensions, method, [])
    expected = [[str(a + 1), str(b + 1), f"{shared}.0"] for a, b, shared in colliding(boxes)]
    assert table(tmp_path / "p.csv") == [["a", "b", "overlap"], *expected]


@pytest.mark.parametrize("name", ["permits.gpkg", "permits.shp", "permits.geojson"])
def test_ground_height_and_days_by_group(name, tmp_path):
    boxes, owners = lattice_boxes(5, 90, 4), np.array(["=SUM(A1)", "Zoë", None] * 30)
    days = (np.datetime64("2024-02-22") + boxes[:, 3]).astype(str)
    path = write(
        tmp_path / name,
        shapely.box(*boxes[:, :2, 0].T, *boxes[:, :2, 1].T),
        options=["ENCODING=UTF-8"] * name.endswith("shp"),
        base=(ogr.OFTInteger, boxes[:, 2, 0].tolist()),
        top=(ogr.OFTReal, boxes[:, 2, 1].tolist()),
        start=(ogr.OFTDate, days[:, 0].tolist()),
        end=(ogr.OFTDate, days[:, 1].tolist()),
        owner=(ogr.OFTString, owners),
        code=(ogr.OFTString, [f"@{at}" for at in range(90)]),
    )
    options = path, "--range", "base,TOP", *PERIOD, "--group-by", "owner"
    report = coverage(*options, "--pairs", tmp_path / "pairs.csv", "--id-field", "code")
    assert (totals(report), report["unit"]) == (by_cells(boxes), "square metre x unit of base x day")
    assert report["groups"] == [
        {"group": owner, "features": 30} | by_cells(boxes[owners == owner]) for owner in (None, "=SUM(A1)", "Zoë")
    ]
    assert table(tmp_path / "pairs.csv")[1:] == [[f"'@{a}", f"'@{b}", f"{n}.0"] for a, b, n in colliding(boxes, owners)]
    assert report["pairs"] == len(colliding(boxes, owners)) > 0
    lines = quadrat("coverage", *options).stdout.splitlines()
    assert lines[2].startswith(f"'=SUM(A1),30,{by_cells(boxes[::3])['measure']}")
    assert f"measure {by_cells(boxes)['measure']}, " in lines[4]
    alone = coverage(path, *PERIOD, "--no-geometry")
    assert (totals(alone), alone["unit"]) == (by_cells(boxes[:, 3:]), "day")


@pytest.mark.parametrize("kind", ["rectangles", "mixed"])
def test_areas_are_those_of_a_unary_union(kind, tmp_path):
    rng = np.random.default_rng(3)
    corners = rng.uniform((500_000, 4_000_000), (501_000, 4_001_000), (600, 2))
    shapes = shapely.box(*corners.T, *(corners + rng.uniform(1, 90, corners.shape)).T)
    if kind == "mixed":
        centres = shapely.points(corners[100::5])
        shapes[100::5] = shapely.difference(shapely.buffer(centres, 40), shapely.buffer(centres, 15))
    groups = rng.integers(0, 3, len(shapes))
    path = write(tmp_path / "in.gpkg", shapes, kind_of=(ogr.OFTInteger, groups.tolist()))
    report = coverage(path, "--group-by", "kind_of")
    assert totals(report) == by_geos(shapes)
    assert [totals(group) for group in report["groups"]] == [by_geos(shapes[groups == own]) for own in range(3)]
    assert report["method"] == ("divide" if kind == "rectangles" else None)
    assert report["groups"] == coverage(path, "--group-by", "kind_of", "--threads", 1, "--memory", 1)["groups"]
    assert totals(coverage(path, "--envelopes")) == by_geos(shapely.envelope(shapes))


def test_longitude_and_latitude_give_square_metres_on_the_ellipsoid(tmp_path):
    halves = [box(-180, -90, 20, 90), box(0, -90, 180, 90)]
    earth = 510_065_621_724_088
    whole = pytest.approx({"measure": earth, "sum": earth * 19 / 18, "overlap": earth / 18}, rel=1e-12)
    report = coverage(write(tmp_path / "boxes.gpkg", halves, 4326))
    assert (totals(report), report["unit"]) == (whole, "square metre on the ellipsoid")
    path = saved(tmp_path / "sides.csv", "w,e,s,n\n-180,20,-90,90\n0,180,-90,90\n")
    assert totals(coverage(path, "--range", "w,e", "--range", "s,n", "--crs", "EPSG:4326")) == whole

    # The overlay engine integrates along edges, and shares no step with the boxes.
    scenes = [box(10, 59, 12, 61), box(11, 60, 13.5, 63), box(-70, -40, -69, -39)]
    as_boxes = coverage(write(tmp_path / "apart.gpkg", scenes, 4326))
    as_polygons = coverage(write(tmp_path / "joined.gpkg", [scenes[0], shapely.MultiPolygon(scenes[1:])], 4326))
    assert (as_boxes["method"], as_polygons["method"]) == ("divide", None)
    assert totals(as_boxes) == pytest.approx(totals(as_polygons), rel=1e-11)


def test_missing_reversed_and_flat_ranges_are_named(tmp_path, refused):
    starts = ["2020-01-01T12:00:00+02:00", None, "2020-03-01T00:00:00Z", "2020-05-01T00:00:00Z", "2020-01-01T00:00:00Z"]
    ends = ["2020-01-02T16:00:00Z", "2020-02-01T00:00:00Z", "2020-02-01T00:00:00Z", starts[3], "2021-01-01T00:00:00Z"]
    shapes = [*[box(0, 0, 2, 2)] * 4, None]
    path = write(tmp_path / "in.geojson", shapes, start=(ogr.OFTDateTime, starts), end=(ogr.OFTDateTime, ends))
    done = quadrat("coverage", path, *PERIOD, "--json")
    report = json.loads(done.stdout)
    assert report["measure"] == 4 * 1.25
    assert [report[kind]["ids"] for kind in ("missing", "reversed", "flat")] == [[1], [2], [3]]
    assert report["a"]["without_polygons"] == 1
    assert "1 of 5 features with a reversed range, and left out (ids 2; the first has 'start' above" in done.stderr
    assert f"feature 1 of '{path}' has no 'start'" in refused("coverage", path, *PERIOD, "--invalid", "fail")


def test_invalid_polygons_follow_the_policy(tmp_path, refused):
    path = write(tmp_path / "in.gpkg", ["POLYGON Z((5 0 1, 6 0 1, 6 1 1, 5 1 1, 5 0 1))", BOW_TIE])
    report = coverage(path)
    assert (report["measure"], report["a"]["invalid_ids"]) == (3, [2])
    assert any("Z or M" in warning for warning in report["warnings"])
    assert coverage(path, "--invalid", "skip")["measure"] == 1
    assert "feature 2" in refused("coverage", path, "--invalid", "fail")


@pytest.mark.parametrize(
    ("text", "encoding", "options"),
    [
        ("top,base,start,end\n0.5,2,2020-01-30,2020-02-03\n1,1000,2020-02-01,2020-02-02\n", "utf-8-sig", []),
        (
            "Bohrungen\r\n\r\nTop;Base;Start;End\r\n0,5;2;30.01.2020;03.02.2020\r\n1;1.000;1.2.2020;2.2.2020",
            "utf-16",
            [],
        ),
        (
            "top\tbase\tstart\tend\té\n0.5\t2\t1/30/2020\t2/3/2020\n\n1\t1,000\t2/1/2020\t2/2/2020\n",
            "cp1252",
            ["--date-order", "mdy", "--encoding", "windows-1252"],
        ),
    ],
)
def test_a_table_as_people_save_it(text, encoding, options, tmp_path):
    report = coverage(saved(tmp_path / "in.csv", text, encoding), "--range", "top,base", *PERIOD, *options)
    assert totals(report) == {"measure": 1004, "sum": 1005, "overlap": 1}


def test_a_column_of_wkt_and_a_table_in_a_database(tmp_path):
    path = saved(tmp_path / "in.csv", f'WKT,start,end\n"{box(0, 0, 2, 2)}",0,3\n"{box(1, 1, 3, 3)}",1,2\n,0,9\n')
    assert coverage(path)["measure"] == 7
    report = coverage(path, *PERIOD, "--crs", "EPSG:2263")
    assert (report["measure"], report["unit"]) == (15, "square US survey foot x unit of start")
    ends = {"start": (ogr.OFTReal, [0, 1]), "end": (ogr.OFTReal, [2, 3])}
    path = write(tmp_path / "in.gpkg", [None] * 2, None, "periods", kind=ogr.wkbNone, **ends)
    assert coverage(path, *PERIOD)["measure"] == 3
    write(path, [box(0, 0, 1, 5)])
    assert [coverage(path)["measure"], coverage(path, *PERIOD, "--layer", "periods")["measure"]] == [5, 3]


def test_an_empty_layer_covers_nothing(tmp_path):
    report = coverage(write(tmp_path / "in.gpkg", []), "--pairs", tmp_path / "pairs.csv")
    assert (report["measure"], report["pairs"], table(tmp_path / "pairs.csv")) == (0, 0, [["a", "b", "overlap"]])
    assert "has no features" in report["warnings"][0]


def test_refusals_name_the_cause_and_the_fix(tmp_path, refused):
    ends = {"start": (ogr.OFTReal, [0, 1]), "end": (ogr.OFTReal, [2, 3])}
    disks = write(tmp_path / "disks.gpkg", [box(0, 0, 1, 1), Point(0, 0).buffer(1)], **ends)
    points = write(tmp_path / "points.gpkg", [Point(0, 0)] * 2, **ends)
    sheet = saved(tmp_path / "in.csv", "start,end,a,b,c,d\n0,1,2020-01-01,5,1/2/2020,1\n0,soon,2020-01-01,5,1,1\n")
    pairs = "--pairs", tmp_path / "pairs.csv"
    for arguments, words in [
        ([disks, *PERIOD], "is not an axis-aligned rectangle, which ranges need; set --envelopes"),
        ([disks, *pairs], f"feature 2 of '{disks}' is not an axis-aligned rectangle, which pairs need"),
        ([points, *PERIOD], "or --no-geometry"),
        ([points], "has points or lines, which cover nothing"),
        ([disks, "--range", "start,stop"], "no field 'stop'; --range must be one of: start, end"),
        ([disks, "--range", "start"], "two fields"),
        ([disks, "--no-geometry"], "nothing to measure"),
        ([disks, "--pairs", tmp_path / "pairs.gpkg"], "end its name in .csv"),
        ([write(tmp_path / "far.gpkg", [box(0, 0, 1, 95)], 4326)], "a latitude is 95"),
        ([sheet], "give --range for each axis, from: start, end"),
        ([sheet, *PERIOD, *pairs], f"line 3 of '{sheet}': in 'end', 'soon' is neither a number nor a date"),
        ([sheet, "--range", "a,b"], "'5' is a number, and other times are dates"),
        ([sheet, "--range", "c,d"], "set --date-order"),
        ([sheet, "--range", "start,stop"], "no header with the columns 'start', 'stop'"),
        ([sheet, "--range", "b,d", "--crs", "4326"], "the first two ranges are x and y"),
        ([sheet, "--range", "b,d", "--pairs", sheet, "--overwrite"], "is the input"),
        ([saved(tmp_path / "bad.csv", "geometry\nPOLYGON ((0 0\n")], "is not WKT"),
    ]:
        assert words in refused("coverage", *arguments)
    many = saved(tmp_path / "many.csv", "start,end\n" + "0,1\n" * 300)
    assert "cannot write" in refused("coverage", many, *PERIOD, *pairs, **full_disk(20_000))


def test_real_polygons_and_their_envelopes(data):
    path = data / "polygons/alaska_vmap0_trees.shp"
    shapes = read(path)[0]
    assert totals(coverage(path, "--envelopes")) == by_geos(shapely.envelope(shapes))
    assert totals(coverage(path, "--invalid", "skip")) == by_geos(shapes[shapely.is_valid(shapes)])
