"""`quadrat locate` on layers and on CSV as people save it."""

import csv
import json

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr, osr
from shapely import Point, box

from support.hosts import full_disk, quadrat
from support.vectors import field_types, numbered, read, write

TEXT, WHOLE, REAL = ogr.OFTString, ogr.OFTInteger64, ogr.OFTReal
CLEAN = "site,lon,lat,depth\nÉtang,10.5,50.25,1.5\nMoor,-11,50.125,\nSea,30,-8,-2\n"
JOINED = [
    ["site", "lon", "lat", "depth", "zone"],
    ["Étang", "10.5", "50.25", "1.5", "east"],
    ["Moor", "-11", "50.125", "", "west"],
    ["Sea", "30", "-8", "-2", ""],
]


@pytest.fixture
def zones(tmp_path):
    halves = [box(0, 40, 20, 60), box(-20, 40, 0, 60)]
    return write(tmp_path / "zones.gpkg", halves, epsg=4326, zone=(TEXT, ["east", "west"]))


@pytest.fixture
def sheet(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return tmp_path / "points.csv"

    return save


def joined(points, polygons, *options):
    """The rows of the result as CSV, and the report."""
    out = points.with_name("out.csv")
    report = json.loads(quadrat("locate", points, polygons, out, "--overwrite", "--json", *options).stdout)
    with out.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file)), report


def first_by_geos(points, polygons):
    """Each point's first polygon, or -1."""
    holder, held = shapely.STRtree(points).query(polygons, predicate="intersects")
    first = np.full(len(points), len(polygons))
    np.minimum.at(first, held, holder)
    return np.where(first < len(polygons), first, -1).tolist()


@pytest.mark.parametrize("extension", [".gpkg", ".shp", ".fgb", ".geojson"])
def test_points_on_and_beside_borders_are_placed_as_by_geos(extension, tmp_path):
    random = np.random.default_rng(0)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(random.random((200, 2)))))[:150]
    vertices = shapely.get_coordinates(cells)
    points = shapely.points([*vertices, *(vertices[1:] + vertices[:-1]) / 2, *random.random((500, 2))])
    out = tmp_path / f"out{extension}"
    quadrat("locate", numbered(tmp_path / "a.gpkg", points), numbered(tmp_path / "b.gpkg", cells), out)
    geometries, rows = read(out)
    order = np.argsort([row["a"] for row in rows])
    assert [-1 if rows[at]["b"] is None else rows[at]["b"] for at in order] == first_by_geos(points, cells)
    assert shapely.equals_exact(geometries[order], points, 1e-15 * (extension == ".geojson")).all()


def test_places_in_their_countries(data, tmp_path):
    places, countries = data / "points/geonames_cities500.csv", data / "polygons/ne10m_admin0.gpkg"
    quadrat("locate", places, countries, tmp_path / "out.csv", "--memory", 8)
    given, found = (list(csv.reader(path.read_text().splitlines()))[1:] for path in (places, tmp_path / "out.csv"))
    polygons, attributes = read(countries)
    codes = [*(row["ADM0_A3"] for row in attributes), ""]
    points = shapely.points([(float(row[1]), float(row[2])) for row in given])
    assert [row[8] for row in found] == [codes[first] for first in first_by_geos(points, polygons)]
    assert [row[:7] for row in found] == [row[:7] for row in given]


SAVED = {
    "clean": (CLEAN, "utf-8"),
    "byte-order mark": (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
    "unicode text": (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
    "unmarked utf-16": (CLEAN, "utf-16-be"),
    "old mac": (CLEAN.replace("\n", "\r").rstrip(), "utf-8"),
    "decimal commas": (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|"), "utf-8"),
    "title and empty rows": ('Sites, "2024"\n,,,\n\n' + CLEAN.replace("Moor", ",,,\n\nMoor") + ",,,\n\x1a", "utf-8"),
    "padded": (CLEAN.replace(",", " , ").replace("\n", ",,\n"), "utf-8"),
    "from R": (CLEAN.replace("50.125,", "50.125,NA").replace("site", '"site"'), "utf-8"),
    "short row": (CLEAN.replace("50.125,", "50.125"), "utf-8"),
    "joined files": (CLEAN.replace("Sea", "\ufeffsite,lon,lat,depth\nSea"), "utf-8"),
    "typeset": (CLEAN.replace("-11", "\u221211°"), "utf-8"),
}


@pytest.mark.parametrize(("text", "encoding"), SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it(text, encoding, sheet, zones):
    assert joined(sheet(text, encoding), zones)[0] == JOINED


def test_a_code_page_must_be_named(sheet, zones, refused, tmp_path):
    points = sheet(CLEAN, "cp1252")
    said = refused("locate", points, zones, tmp_path / "out.csv")
    assert "line 2" in said
    assert "--encoding" in said
    assert joined(points, zones, "--encoding", "windows-1252")[0] == JOINED


@pytest.mark.parametrize("header", ["Latitude (°N),LONG", "decimalLatitude,decimalLongitude", "Y,X", "y_coord,x_coord"])
def test_usual_column_names(header, sheet, zones):
    assert joined(sheet(f"{header}\n50,-10\n"), zones)[0][1] == ["50", "-10", "west"]


def test_named_columns_in_another_crs(sheet, zones, tmp_path):
    points = sheet("lon;lat;Rechts;Hoch\n0;0;500.000,5;5.500.000\n0;0;" + "9" * 30 + ";0\n")
    rows, report = joined(points, zones, "--x", "rechts", "--y", "Hoch", "--crs", "EPSG:32629")
    assert rows[1] == ["0", "0", "500000.5", "5500000", "west"]
    assert rows[2][4] == ""
    assert any("1 points" in warning for warning in report["warnings"])
    quadrat("locate", points, zones, tmp_path / "out.gpkg", "--x", "Rechts", "--y", "Hoch", "--crs", 32629)
    assert read(tmp_path / "out.gpkg")[0][0] == Point(500000.5, 5500000)
    dataset = ogr.Open(str(tmp_path / "out.gpkg"))
    assert dataset.GetLayer().GetSpatialRef().GetAuthorityCode(None) == "32629"


def test_longitude_and_latitude_are_reprojected_and_x_and_y_borrow_the_crs(sheet, tmp_path):
    field = write(tmp_path / "field.gpkg", [box(499_000, 5_538_000, 501_000, 5_539_000)], crop=(TEXT, ["rye"]))
    assert joined(sheet("lat,lon\n50,15\n"), field)[0][1][2] == "rye"
    rows, report = joined(sheet("x,y\n500000,5538500\n"), field)
    assert rows[1][2] == "rye"
    assert "has no CRS" in report["warnings"][0]


def test_a_doubtful_decimal_mark_is_asked_for(sheet, refused, tmp_path):
    field = write(tmp_path / "field.gpkg", [box(1000, 1000, 3000, 3000)], crop=(TEXT, ["rye"]))
    points = sheet("x;y\n1,500;2,500\n")
    assert "'1,500' on line 2" in refused("locate", points, field, tmp_path / "out.csv")
    assert [joined(points, field, "--decimal", mark)[0][1][2] for mark in ("point", "comma")] == ["rye", ""]


def test_columns_get_types_that_lose_nothing(sheet, zones, tmp_path):
    text = f"x,y,count,depth,code,serial,,ZONE,fid\n1,50,-3,2,007,{2**64},a,b,7\nNA,,4,2.5,8,1,,,7\n"
    report = json.loads(quadrat("locate", sheet(text), zones, tmp_path / "out.gpkg", "--json").stdout)
    kinds = {name: kind for name, (kind, _) in field_types(tmp_path / "out.gpkg").items()}
    names = ["x", "y", "count", "depth", "code", "serial", "field_7", "ZONE", "fid_2", "zone_2"]
    assert kinds == dict(zip(names, [REAL, REAL, WHOLE, REAL, TEXT, TEXT, TEXT, TEXT, WHOLE, TEXT]))
    dataset = ogr.Open(str(tmp_path / "out.gpkg"))
    first, second = dataset.GetLayer()
    assert list(first.items().values()) == [1, 50, -3, 2, "007", str(2**64), "a", "b", 7, "east"]
    assert (second.geometry(), second["x"], second["depth"], second["zone_2"]) == (None, None, 2.5, None)
    assert report["points"] == {"located": 1, "without_position": 1, "in_overlaps": 0}


def test_text_stays_text_in_csv(sheet, tmp_path):
    zones = write(tmp_path / "zones.gpkg", [box(0, 0, 2, 2)], name_=(TEXT, ["@SUM(1)"]), share=(REAL, [0.1 + 0.2]))
    rows = joined(sheet('x,y,=head\n1,1,"=1+1"\n1,1,"two\r\nlines, ""quoted"""\n'), zones)[0]
    assert rows[0][2] == "'=head"
    assert rows[1][2:] == ["'=1+1", "'@SUM(1)", "0.30000000000000004"]
    assert rows[2][2] == 'two\nlines, "quoted"'


def test_a_layer_keeps_its_own_geometry_and_crs(zones, refused, tmp_path):
    shapes = ["POINT Z (500000 5500000 7)", None, "MULTIPOINT Z ((400000 5500000 8))"]
    points = write(tmp_path / "points.gpkg", shapes, epsg=32629, kind=ogr.wkbPoint25D, n=(WHOLE, [1, 2, 3]))
    assert joined(points, zones)[0] == [
        ["n", "x", "y", "z", "zone"],
        ["1", "500000", "5500000", "7", "west"],
        ["2", "", "", "", ""],
        ["3", "400000", "5500000", "8", "west"],
    ]
    quadrat("locate", points, zones, tmp_path / "out.gpkg")
    dataset = ogr.Open(str(tmp_path / "out.gpkg"))
    assert [feature.geometry() and feature.geometry().ExportToIsoWkt() for feature in dataset.GetLayer()] == shapes
    assert dataset.GetLayer().GetSpatialRef().IsSame(osr.SpatialReference(osr.GetUserInputAsWKT("EPSG:32629")))
    assert "use .gpkg" in refused("locate", points, zones, tmp_path / "out.fgb")
    gaps = write(tmp_path / "gaps.gpkg", shapes[:2], epsg=32629)
    assert "use .gpkg" in refused("locate", gaps, zones, tmp_path / "out.fgb")
    several = write(tmp_path / "several.gpkg", ["MULTIPOINT ((1 50), (2 50))"], epsg=4326)
    assert "write to .gpkg" in refused("locate", several, zones, tmp_path / "several.csv")


def test_no_points(sheet, zones):
    rows, report = joined(sheet("lon,lat\n"), zones)
    assert rows == [["lon", "lat", "zone"]]
    assert "has no features" in report["warnings"][0]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", [], "is empty"),
        ("a,b\n1,2\n", [], "--x and --y must be two of: a, b"),
        (CLEAN, ["--x", "east"], "columns 'east' and y or latitude"),
        ("lon,lat,latitude\n1,2,3\n", [], "which of lon, lat, latitude"),
        ("lon,lat\r\n\r\n1,2\r\n\r\n1,2 km\r\n", [], "'2 km' in the column 'lat' on line 5"),
        ("lon,lat\n1,inf\n", [], "not a number"),
        ("lon,lat\n50,120\n", [], "not swapped"),
        ("lon;lat\n1.5;2.5\n1,5;2\n", [], "'1,5' in the column 'lon' on line 3"),
        ("site,lon,lat\nA,1,2\nB, C,1,2\n", [], "line 3 of"),
        ('lon,lat,site\n1,2,"A\n3,4,B\n', [], "line 2 of"),
        pytest.param('lon,lat,site\n1,2,"' + "a" * 17_000_000, [], "longer than 16 MB", id="long"),
        pytest.param("lon,lat" + ",a" * 20_000, [], "more than 16384 columns", id="wide"),
        (CLEAN, ["--crs", "nowhere"], "such as EPSG:4326"),
        (CLEAN, ["--co", "A=B"], "leave out --co"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained(text, options, words, sheet, zones, refused, tmp_path):
    assert words in refused("locate", sheet(text), zones, tmp_path / "out.csv", *options)


def test_other_refusals(sheet, zones, refused, tmp_path):
    points, out = sheet(CLEAN), tmp_path / "out.gpkg"
    assert "is the input" in refused("locate", points, zones, points, "--overwrite")
    assert ".csv, .gpkg" in refused("locate", points, zones, tmp_path / "out.xlsx")
    assert "not a point" in refused("locate", zones, zones, out)
    assert "are for CSV" in refused("locate", zones, zones, out, "--x", "lon")
    gdal.VectorTranslate(str(tmp_path / "zones.shp"), str(zones))
    assert "give a point layer" in refused("locate", tmp_path / "zones.shp", zones, out)
    many = sheet("lon,lat\n" + "1.25,50.25\n" * 20_000)
    assert "disk is full" in refused("locate", many, zones, tmp_path / "out.csv", **full_disk(100_000))
