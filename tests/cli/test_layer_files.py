"""Layers as people have them: unset values, keys, lists, archives, code pages and damage."""

import gzip
import json
import shutil

import pytest
import shapely
from osgeo import gdal, ogr
from shapely import Point, Polygon, box

from support import files, vectors
from support.files import PARCEL_IDS, column, geojson, ids, table, text
from support.hosts import quadrat

SQUARE = box(0, 0, 100, 100)


@pytest.fixture(autouse=True)
def _in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def zone(tmp_path):
    return geojson(tmp_path / "zone.geojson", (box(5, -10, 50, 50), {"zone": "Z"}))


def intersection(a, b, out="out.gpkg", *options):
    """The area and the attributes of each piece, and what the command said."""
    said = quadrat("overlay", a, b, out, "--op", "intersection", "--overwrite", *options).stderr
    shapes, rows = vectors.read(out)
    return shapely.area(shapes).tolist(), rows, said


@pytest.mark.parametrize("extension", ["geojson", "geojsonl", "fgb", "gml", "gpkg", "shp"])
def test_an_unset_number_is_null(extension, tmp_path, refused):
    def saved(name, *features):
        plain = geojson(tmp_path / f"plain-{name}.geojson", *features)
        # A sequence has no place for a CRS, so GDAL must not reproject it.
        crs = ["-a_srs", "EPSG:4326"] * (extension == "geojsonl")
        gdal.VectorTranslate(f"{name}.{extension}", str(plain), options=crs)
        return f"{name}.{extension}"

    source = saved("source", (box(0, 0, 1, 1), {"income": 100.5, "code": 11}), (box(1, 0, 2, 1), {}))
    target = saved("target", (box(0, 0, 2, 1), {"name": "all"}))
    quadrat("apportion", source, target, "rates.csv", "--rate", "income")
    assert column("rates.csv", "income", float) == [100.5]
    quadrat("zonal", target, source, "zonal.csv", "--field", "code", "--metric", "richness")
    assert column("zonal.csv", "richness", int) == [1]
    assert {row["income"] for row in intersection(source, target)[1]} == {100.5, None}
    points = saved("points", *((Point(x, y), {"z": 9.5}) for x, y in ((0, 0), (1, 0), (1, 1))), (Point(0, 1), {}))
    assert "has no height" in refused("tin", "build", points, "out.qtin", "--z", "z")


def test_a_waypoint_without_a_height_has_none(tmp_path):
    gpx = '<gpx version="1.1" creator="x"><wpt lat="46.9" lon="7.4"><name>001</name></wpt></gpx>'
    walk = text(tmp_path / "walk.gpx", f'<?xml version="1.0"?>{gpx}')
    quadrat("thin", walk, "out.csv", "--points-layer", "waypoints", "--distance", "1", "--units", "metres")
    assert [(row["ele"], row["name"]) for row in table("out.csv")] == [("", "001")]


def test_a_named_key_is_a_field_and_a_domain_is_kept(zone, tmp_path):
    parcels = files.parcels(tmp_path / "parcels.gpkg")
    areas, rows, _ = intersection(parcels, zone)
    assert list(zip(areas, (row["parcel_id"] for row in rows))) == [(50, 2), (100, 3), (100, 4711)]
    assert files.domain_of("out.gpkg", "use") == files.USES
    quadrat("tabulate", parcels, zone, "out.csv", "--a-field", "parcel_id")
    assert column("out.csv", "a", int) == PARCEL_IDS


def test_the_key_of_a_file_geodatabase(zone, tmp_path):
    gdal.VectorTranslate("land.gdb", str(files.parcels(tmp_path / "parcels.gpkg")), format="OpenFileGDB")
    dataset = ogr.Open("land.gdb")
    key = dataset.GetLayer().GetFIDColumn()
    assert [row[key] for row in intersection("land.gdb", zone)[1]] == ids("land.gdb")


@pytest.mark.parametrize("key", ["fid", "parcel_id"])
@pytest.mark.parametrize("out", ["out.gpkg", "out.geojson"])
def test_a_layer_that_is_written_again_keeps_its_ids(key, out, zone, tmp_path):
    parcels = files.parcels(tmp_path / "parcels.gpkg", key)
    quadrat("zonal", parcels, zone, out, "--field", "zone")
    assert ids(out) == PARCEL_IDS
    quadrat("apportion", parcels, parcels, out, "--count", "use", "--overwrite")
    assert ids(out) == PARCEL_IDS
    hole = geojson(tmp_path / "hole.geojson", (box(9, -1, 21, 11), {}))
    quadrat("overlay", parcels, hole, out, "--op", "difference", "--overwrite")
    assert ids(out) == [2, 4711]


@pytest.mark.parametrize(
    ("given", "properties", "name"),
    [
        ([101, 205], {"id": "A"}, "feature_id"),
        (["way/1", "way/2"], {"id": 5}, "feature_id"),
        ([3, "x7"], {}, "id"),
        (["x7", 3], {}, "id"),
    ],
)
def test_geojson_ids_that_are_mixed_or_meet_a_property(given, properties, name, zone, tmp_path):
    layer = geojson(tmp_path / "ids.geojson", *((SQUARE, properties, own) for own in given))
    rows = intersection(layer, zone)[1]
    assert [str(row[name]) for row in rows] == list(map(str, given))
    assert all(row.items() >= properties.items() for row in rows)


def test_the_ids_of_geojson_points_survive(zone, tmp_path):
    points = geojson(tmp_path / "points.geojson", (Point(6, 6), {}, 70), (Point(90, 6), {}, 9))
    quadrat("locate", points, zone, "out.gpkg")
    assert dict(zip(ids("out.gpkg"), vectors.read("out.gpkg")[1])) == {
        70: {"id": 70, "zone": "Z"},
        9: {"id": 9, "zone": None},
    }
    quadrat("thin", points, "thinned.gpkg", "--distance", "1")
    assert sorted(ids("thinned.gpkg")) == [9, 70]


@pytest.mark.parametrize("out", ["out.gpkg", "out.shp", "out.fgb"])
def test_lists_become_json(out, zone, tmp_path):
    lists = {"crops": ["oats", "beans, broad"], "years": [2019, 2020], "yields": [1.5, 2.25]}
    (row,) = intersection(geojson(tmp_path / "fields.geojson", (SQUARE, lists)), zone, out)[1]
    assert {name: json.loads(row[name]) for name in lists} == lists


def test_a_ring_that_is_given_twice_is_repaired_as_geos_does(tmp_path):
    outline, hole = SQUARE.exterior.coords[:], box(25, 25, 75, 75).exterior.coords[:]
    broken = [Polygon(outline + outline[1:]), Polygon(outline, [hole, hole])]
    layer = geojson(tmp_path / "broken.geojson", *((shape, {}) for shape in broken))
    areas, _, said = intersection(layer, geojson(tmp_path / "all.geojson", (SQUARE.buffer(9), {})))
    assert areas == shapely.area(shapely.make_valid(broken)).tolist() == [10_000, 7_500]
    assert "2 of 2 features invalid" in said


def test_a_feature_that_repair_removes_is_named(zone, tmp_path):
    flat = Polygon([(10, 10), (20, 20), (30, 30)])
    said = intersection(geojson(tmp_path / "flat.geojson", (SQUARE, {}, 1), (flat, {}, 77)), zone)[2]
    assert any("77" in line and "left out" in line for line in said.splitlines()), said


def test_a_table_with_too_few_rows_is_refused(zone, tmp_path, refused):
    short = files.short_shapefile(tmp_path)
    assert "10 shapes, but its .dbf has only 5 rows" in refused("tabulate", zone, short, "out.csv")


def test_archives_and_upper_case_extensions(zone, tmp_path, refused):
    vectors.numbered(tmp_path / "land.shp", [SQUARE])
    parts = sorted(tmp_path.glob("land.*"))
    readme = text(tmp_path / "README.txt", "Land parcels\n")
    for part in parts:
        shutil.copy(part, part.name.upper())
    plain = geojson(tmp_path / "plain.geojson", (SQUARE, {}))
    (tmp_path / "plain.geojson.gz").write_bytes(gzip.compress(plain.read_bytes()))
    nested = files.zipped(tmp_path / "NESTED.ZIP", *parts, readme, folder="data/2020/")
    for layer in (files.zipped(tmp_path / "flat.zip", *parts), nested, "plain.geojson.gz", "LAND.SHP"):
        assert intersection(layer, zone)[0] == [2250], layer
    assert intersection(plain, zone, "OUT.SHP")[0] == [2250]

    two = files.zipped(tmp_path / "two.zip", *parts, plain)
    said = refused("overlay", two, zone, "new.gpkg", "--op", "intersection")
    assert "land.shp" in said
    assert "plain.geojson" in said
    assert intersection(f"{two}/plain.geojson", zone)[0] == [2250]
    for whole in (tmp_path / "flat.zip", tmp_path / "plain.geojson.gz"):
        whole.write_bytes(whole.read_bytes()[:-40])
        assert whole.name in refused("overlay", whole, zone, "new.gpkg", "--op", "intersection")


@pytest.mark.parametrize("name", ["WKT", "geometry", "the_geom", "shape_wkt"])
def test_a_column_of_wkt(name, zone, tmp_path):
    polygons = text(tmp_path / "table.csv", f'id,{name}\n1,"{SQUARE.wkt}"\n')
    assert intersection(polygons, zone)[0] == [2250]
    quadrat("locate", text(tmp_path / "points.csv", f"{name},id\nPOINT (6 6),1\nPOINT (90 6),2\n"), zone, "out.csv")
    assert column("out.csv", "zone") == ["Z", None]


def in_code_page(folder, word, encoding, stated=None):
    options = [f"ENCODING={encoding}"]
    path = vectors.write(folder / "coded.shp", [SQUARE], options=options, cover=(ogr.OFTString, [word]))
    (folder / "coded.cpg").unlink()
    if stated:
        text(folder / "coded.cpg", stated)
    return path


@pytest.mark.parametrize(
    ("word", "encoding", "stated", "given"),
    [
        ("Forêt", "CP1252", None, "latin1"),
        ("Forêt", "CP1252", "ANSI 1252", None),
        ("Лес", "CP1251", None, "windows-1251"),
        ("Лес", "CP1251", "1251", None),
        ("森林", "CP932", None, "shift_jis"),
    ],
)
def test_a_shapefile_in_a_code_page(word, encoding, stated, given, zone, tmp_path):
    options = ["--encoding", given] if given else []
    _, rows, said = intersection(in_code_page(tmp_path, word, encoding, stated), zone, "out.gpkg", *options)
    assert rows[0]["cover"] == word
    assert "warning" not in said


@pytest.mark.parametrize("stated", [None, "System"])
def test_an_unknown_code_page_is_western_with_a_warning(stated, zone, tmp_path):
    _, rows, said = intersection(in_code_page(tmp_path, "Forêt", "CP1252", stated), zone)
    assert rows[0]["cover"] == "Forêt"
    assert "--encoding" in said


def test_formats_that_are_only_recognised(zone, tmp_path, refused):
    landxml = text(tmp_path / "surface.xml", '<?xml version="1.0"?>\n<LandXML version="1.2"><Surfaces/></LandXML>')
    assert "is LandXML" in refused("tin", "build", landxml, "out.qtin")
    for name in ("cloud.las", "cloud.laz"):
        assert "LAS" in refused("tin", "build", text(tmp_path / name, "LASF" + "\0" * 400), "out.qtin")
    assert "is a vector layer" in refused("richness", zone, "out.tif", "--radius", "1")
    if not ogr.GetDriverByName("Parquet"):
        parquet = text(tmp_path / "land.parquet", "PAR1" + "\0" * 40 + "PAR1")
        assert "Parquet" in refused("overlay", parquet, zone, "out.gpkg", "--op", "union")
