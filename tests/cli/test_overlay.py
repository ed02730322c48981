"""`quadrat overlay` and `quadrat tabulate` on files as people have them."""

import json
import math
import os
import signal
import subprocess
import time

import pytest
import shapely
from osgeo import gdal, ogr
from shapely import box

from support.hosts import full_disk, quadrat, snapshot
from support.paths import COMMAND
from support.vectors import field_types, numbered, read, write

TEXT, INTEGER, REAL = ogr.OFTString, ogr.OFTInteger, ogr.OFTReal


@pytest.fixture
def a(tmp_path):
    return write(tmp_path / "usos del año.gpkg", [box(0, 0, 4, 2), box(0, 2, 4, 4)], use=(TEXT, ["forêt", "farm"]))


@pytest.fixture
def b(tmp_path):
    return write(tmp_path / "zones.gpkg", [box(3, 1, 6, 3)], zone=(INTEGER, [7]))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.gpkg"


def pieces(*arguments, operation="intersection"):
    """The attributes and area of each piece, and the report."""
    report = json.loads(quadrat("overlay", *arguments, "--op", operation, "--overwrite", "--json").stdout)
    geometries, rows = read(arguments[2])
    return [(*row.values(), geometry.area) for row, geometry in zip(rows, geometries)], report


@pytest.fixture
def refused(refused):
    def attempt(*arguments, command="overlay", **settings):
        return refused(command, *arguments, "--overwrite", *["--op", "union"] * (command == "overlay"), **settings)

    return attempt


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        ("intersection", [("forêt", 7, 1), ("farm", 7, 1)]),
        ("difference", [("forêt", 7), ("farm", 7)]),
        ("identity", [("forêt", 7, 1), ("forêt", None, 7), ("farm", 7, 1), ("farm", None, 7)]),
        ("symdiff", [("forêt", None, 7), ("farm", None, 7), (None, 7, 4)]),
        ("union", [("forêt", 7, 1), ("forêt", None, 7), ("farm", 7, 1), ("farm", None, 7), (None, 7, 4)]),
    ],
)
@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson"])
def test_each_operation_in_each_format(operation, expected, extension, a, b, out):
    found, report = pieces(a, b, out.with_suffix(f".{extension}"), operation=operation)
    assert found == expected
    assert (report["count"], report["area_unit"], report["warnings"]) == (len(expected), "square metre", [])


@pytest.mark.quick
def test_attributes_keep_their_types_and_values(b, out, tmp_path):
    columns = {
        "big": (ogr.OFTInteger64, [2**62 + 1, None]),
        "real": (REAL, [0.1 + 0.2, None]),
        "flag": (INTEGER, ogr.OFSTBoolean, [1, None]),
        'say "x"; --': (TEXT, ["'); DROP TABLE out; --", ""]),
        "day": (ogr.OFTDate, ["1999/12/31", None]),
        "moment": (ogr.OFTDateTime, ["2020/02/29 23:59:58.125+00", None]),
        "blob": (ogr.OFTBinary, [b"\x00\xff", None]),
    }
    source = write(tmp_path / "typed.gpkg", [box(3, 1, 4, 2), box(4, 1, 5, 2)], **columns)
    pieces(source, b, out)
    assert [{name: row[name] for name in columns} for row in read(out)[1]] == read(source)[1]
    assert field_types(out) == field_types(source) | field_types(b)


def test_lists_survive_in_a_format_that_has_them(b, tmp_path):
    columns = {"words": (ogr.OFTStringList, [["a,b", ""]]), "reals": (ogr.OFTRealList, [[0.5, 2.0]])}
    source = write(tmp_path / "lists.geojson", [box(3, 1, 4, 2)], **columns, whole=(ogr.OFTIntegerList, [[1, 2]]))
    assert pieces(source, b, tmp_path / "out.geojson")[0] == [(["a,b", ""], [0.5, 2.0], [1, 2], 7, 1)]


def test_names_that_clash_but_for_case_and_a_field_called_fid(out, tmp_path):
    first = write(tmp_path / "a.shp", [box(0, 0, 2, 2)], Name=(TEXT, ["a"]), fid=(INTEGER, [5]))
    second = write(tmp_path / "b.gpkg", [box(0, 0, 1, 2), box(1, 0, 2, 2)], NAME=(TEXT, "bc"), name_2=(TEXT, "de"))
    assert pieces(first, second, out)[0] == [("a", 5, "b", "d", 2), ("a", 5, "c", "e", 2)]
    assert list(field_types(out)) == ["Name", "fid_2", "NAME_3", "name_2"]


def test_long_names_in_a_shapefile_are_shortened_with_a_warning(tmp_path):
    source = write(
        tmp_path / "a.gpkg", [box(0, 0, 1, 1)], population_2010=(INTEGER, [1]), population_2020=(INTEGER, [2])
    )
    found, report = pieces(source, source, tmp_path / "out.shp")
    assert found == [(1, 2, 1, 2, 1)]
    assert "population_2020" in " ".join(report["warnings"])


def test_a_shapefile_in_a_code_page(b, out, tmp_path):
    source = write(tmp_path / "old.shp", [box(3, 1, 4, 2)], options=["ENCODING=CP1252"], use=(TEXT, ["forêt"]))
    assert pieces(source, b, out)[0] == [("forêt", 7, 1)]
    source.with_suffix(".cpg").unlink()
    found, report = pieces(source, b, out)
    assert found == [("forêt", 7, 1)]
    assert "--encoding" in report["warnings"][0]


def test_overwriting_a_shapefile_drops_its_old_index(a, b, tmp_path):
    pieces(a, b, tmp_path / "out.shp")
    (tmp_path / "out.qix").write_text("outdated")
    pieces(a, b, tmp_path / "out.shp")
    assert sorted(path.suffix for path in tmp_path.glob("out.*")) == [".cpg", ".dbf", ".prj", ".shp", ".shx"]


def test_curves_collections_heights_and_null_geometry(out, tmp_path):
    geometries = [
        "CURVEPOLYGON(CIRCULARSTRING(1 0, -1 0, 1 0))",
        "GEOMETRYCOLLECTION(POINT(0 0), POLYGON((0 0, 1 0, 0 1, 0 0)))",
        "POLYGON ZM((0 0 1 2, 2 0 1 2, 0 2 1 2, 0 0 1 2))",
        None,
        "POLYGON EMPTY",
    ]
    found, report = pieces(
        numbered(tmp_path / "a.gpkg", geometries), numbered(tmp_path / "b.gpkg", [box(-9, -9, 9, 9)]), out
    )
    assert found == [(0, 0, pytest.approx(math.pi, rel=1e-2)), (1, 0, 0.5), (2, 0, 2)]
    assert all(
        part in " ".join(report["warnings"]) for part in ("2 of 5 features without", "points or lines", "Z or M")
    )


def test_an_empty_layer(a, out, tmp_path):
    empty = write(tmp_path / "empty.gpkg", [], zone=(INTEGER, []))
    assert pieces(a, empty, out, operation="union")[0] == [("forêt", None, 8), ("farm", None, 8)]
    found, report = pieces(empty, empty, out)
    assert found == []
    assert "layer B has no features" in report["warnings"]
    assert list(field_types(out)) == ["zone", "zone_2"]


def test_b_is_reprojected_and_a_missing_crs_is_borrowed(out, tmp_path):
    utm = numbered(tmp_path / "a.gpkg", [box(400_000, 5_000_000, 600_000, 5_100_000)])
    east = numbered(tmp_path / "b.gpkg", [shapely.segmentize(box(15, 44, 18, 48), 0.1)], epsg=4326)
    assert pieces(utm, east, out)[0] == [(0, 0, pytest.approx(1e10))]
    found, report = pieces(numbered(tmp_path / "c.gpkg", [box(16, 45, 17, 46)], epsg=None), east, out)
    assert "has no CRS" in report["warnings"][0]
    assert (found, report["area_unit"]) == ([(0, 0, 1)], "square metre on the ellipsoid")
    dataset = ogr.Open(str(out))
    assert dataset.GetLayer().GetSpatialRef().GetAuthorityCode(None) == "4326"


def test_areas_in_longitude_and_latitude_are_those_of_an_equal_area_projection(tmp_path):
    shape = shapely.Polygon([(5, 40), (25, 45), (12, 70)])
    source = numbered(tmp_path / "a.gpkg", [shape], epsg=4326)
    gdal.VectorTranslate(str(tmp_path / "flat.gpkg"), str(source), options="-segmentize 0.002 -t_srs EPSG:6933")
    report = json.loads(quadrat("tabulate", source, source, tmp_path / "out.csv", "--json").stdout)
    assert report["area"] == pytest.approx(read(tmp_path / "flat.gpkg")[0][0].area, rel=1e-8)


def test_a_file_of_several_layers(a, b, out, refused):
    write(a, [box(3, 1, 5, 2)], name="roads", width=(REAL, [2.5]))
    assert "--a-layer: layer, roads" in refused(a, b, out)
    assert "--b-layer must be one of: layer, roads" in refused(b, a, out, "--b-layer", "rails")
    assert pieces(a, a, out, "--a-layer", "layer", "--b-layer", "Roads")[0] == [("forêt", 2.5, 1)]


def test_snapping_and_dropping_slivers(a, out, tmp_path):
    shifted = numbered(tmp_path / "b.gpkg", [box(0, 0, 4, 2.01)])
    assert pieces(a, shifted, out, "--grid-size", 0.1)[0] == [("forêt", 0, 8)]
    found, report = pieces(a, shifted, out, "--min-area", 0.1)
    assert (found, report["dropped_area"]) == ([("forêt", 0, 8)], pytest.approx(0.04))


def test_the_table_sorts_classes_and_keeps_text_as_text(b, tmp_path):
    names = ["=SUM(A1)", 'a, "b"', "-5", None, "=SUM(A1)"]
    strips = [box(3, 1 + step / 4, 4, 1.25 + step / 4) for step in range(4)] + [box(0, 0, 1, 0.75)]
    source = write(tmp_path / "a.gpkg", strips, kind_of=(TEXT, names), code=(INTEGER, [10, 9, 10, -1, 10]))

    def table(*options):
        quadrat("tabulate", source, b, tmp_path / "out.csv", "--overwrite", *options)
        return (tmp_path / "out.csv").read_text().splitlines()

    rows = [",7,0.25,100.0", "-5,7,0.25,100.0", "'=SUM(A1),7,0.25,25.0", '"a, ""b""",7,0.25,100.0']
    assert table("--a-field", "KIND_OF", "--b-field", "zone") == ["a,b,area,percent", *rows]
    assert table("--a-field", "code")[1:] == ["-1,1,0.25,100.0", "9,1,0.25,100.0", "10,1,0.5,40.0"]


def test_refusals(a, b, out, refused, tmp_path):
    table = tmp_path / "out.csv"
    assert "No such file" in refused(a, tmp_path / "missing.gpkg", out)
    assert "is the input" in refused(a, b, b)
    assert "end its name in .gpkg" in refused(a, b, table)
    assert "--grid-size must be" in refused(a, b, out, "--grid-size", -1)
    assert "--a-field must be one of: use" in refused(a, b, table, "--a-field", "kind", command="tabulate")
    assert "in .csv" in refused(a, b, out, command="tabulate")
    assert "Point features" in refused(a, write(tmp_path / "points.gpkg", ["POINT(0 0)"], kind=ogr.wkbPoint), out)
    bow_tie = write(tmp_path / "bow.gpkg", [box(0, 0, 1, 1), "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"])
    assert "feature 2 in layer B has a self-intersection" in refused(a, bow_tie, out, "--invalid", "fail")
    hole = write(tmp_path / "nan.gpkg", [shapely.polygons([(0, 0), (1, math.nan), (1, 1), (0, 0)])])
    assert "coordinate NaN" in refused(hole, b, out)
    metres = write(tmp_path / "metres.gpkg", [box(5e5, 5e6, 6e5, 6e6)], epsg=4326)
    assert "give the layer the CRS" in refused(metres, metres, out)
    assert "cannot reproject feature 1" in refused(a, metres, out)


def many_squares(path, side=60):
    return numbered(path, [box(x, y, x + 1.5, y + 1.5) for x in range(side) for y in range(side)])


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson"])
def test_a_truncated_input(extension, b, out, refused, tmp_path):
    path = many_squares(tmp_path / f"cut.{extension}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert any(word in refused(path, b, out) for word in ("truncated", "complete"))


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.fgb", "out.geojson", "out.csv"])
def test_a_full_disk(name, refused, tmp_path):
    source, command = many_squares(tmp_path / "a.gpkg"), "tabulate" if name.endswith("csv") else "overlay"
    assert "disk" in refused(source, source, tmp_path / name, command=command, **full_disk(300_000))


def test_spill_files_never_show_and_a_missing_folder_is_named(out, refused, tmp_path):
    source, spill = many_squares(tmp_path / "a.gpkg"), tmp_path / "spill"
    env = os.environ | {"TMPDIR": str(spill)}
    assert "TMPDIR" in refused(source, source, out, "--memory", 1, env=env)
    spill.mkdir()
    quadrat("overlay", source, source, out, "--op", "union", "--memory", 1, env=env)
    assert not list(spill.iterdir())

    strips = numbered(tmp_path / "b.gpkg", [box(at / 50, 0, at / 50 + 9, 60) for at in range(3000)])
    before, command = snapshot(tmp_path), [COMMAND, "overlay", source, strips, out, "--op", "union", "--overwrite"]
    with subprocess.Popen([*command, "--memory", "1"], env=env, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(tmp_path.glob(".quadrat-*")):
            time.sleep(0.01)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
    assert (process.returncode, snapshot(tmp_path)) == (-signal.SIGINT, before)


@pytest.mark.parametrize("size", [20_000, 60_000, 65_800])
def test_a_full_disk_that_cuts_only_a_shapefiles_table(size, b, refused, tmp_path):
    squares = [box(at, 9, at + 1, 10) for at in range(100)]
    wordy = write(tmp_path / "a.gpkg", squares, **{f"t{at}": (TEXT, ["x"] * 100) for at in range(8)})
    assert "cannot write" in refused(wordy, b, tmp_path / "out.shp", **full_disk(size))


def test_geojson_in_utf_16_or_with_a_comment(out, refused, tmp_path):
    source = write(tmp_path / "a.geojson", [box(0, 0, 1, 1)], use=(TEXT, ["forêt"]))
    text, expected = source.read_text(), pieces(source, source, out)[0]
    source.write_text(text, "utf-16")
    assert pieces(source, source, out)[0] == expected == [("forêt", "forêt", 1)]
    source.write_text("// Zones\n" + text)
    assert "has a comment" in refused(source, source, out)
