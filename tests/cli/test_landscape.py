"""`quadrat landscape`, against FRAGSTATS' tables and rasters cut beforehand. The engine has the brute force."""

import json

import numpy as np
import pytest
import shapely
from osgeo import ogr

from support import rasters, vectors
from support.earth import moved
from support.hosts import quadrat
from support.landscapes import CELLS, CENTRES, NAMES, SITES, ZONES, assert_same_metrics, measured, metrics_of, parsed

CORE = ("CORE", "NCORE", "CAI", "TCA", "CPLAND")


@pytest.fixture
def cover(tmp_path):
    return rasters.write(tmp_path / "cover.tif", CELLS, nodata=0)


@pytest.fixture
def zones(tmp_path):
    return vectors.write(tmp_path / "zones.gpkg", ZONES, 32612, name_1=(ogr.OFTString, NAMES))


def cut_out(folder, is_inside, *options):
    return measured(rasters.write(folder / "cut.tif", CELLS * is_inside, nodata=0), *options)


@pytest.mark.parametrize("level", ["landscape", "class", "patch"])
@pytest.mark.parametrize("name", ["augusta", "clusters_2023", "neutral_5", "neutral_6"])
def test_the_tables_of_fragstats(name, level, data, tmp_path):
    folder = data / "fragstats" / name
    source = data / "landcover/augusta_nlcd2011.tif" if name == "augusta" else folder / f"{name}.tif"
    quadrat("landscape", source, tmp_path / "out.csv", "--level", level, "--metric", "all")
    ours = parsed((tmp_path / "out.csv").read_text().splitlines())
    theirs = parsed((folder / f"{level}.csv").read_text().replace("TYPE", "class").splitlines())
    theirs.sort(key=lambda row: (row.get("PID"), row.get("class")))
    # On Augusta FRAGSTATS drops a few more core cells than its definition does.
    shared = [key for key in ours[0] if key in theirs[0] and not (name == "augusta" and key.startswith(CORE))]
    assert len(shared) >= (8 if level == "patch" else 32)
    assert len(ours) == len(theirs)
    for key in shared:
        assert [row[key] for row in ours] == pytest.approx([row[key] for row in theirs], abs=5.1e-5), key


@pytest.mark.quick
def test_the_defaults_and_the_raster_of_patches(cover, tmp_path):
    assert list(measured(cover)[0]) == ["TA", "NP", "PD", "LPI", "ED", "AREA_MN", "MESH", "CONTAG", "SHDI"]
    rows = measured(cover, "--level", "patch", "--patches", tmp_path / "pid.tif", "--neighbours", 4)
    numbers = rasters.read(tmp_path / "pid.tif")
    assert np.array_equal(numbers == 0, CELLS == 0)
    assert [row["AREA"] for row in rows] == pytest.approx(0.09 * np.bincount(numbers.ravel())[1:])
    assert [row["class"] for row in rows] == [CELLS[numbers == row["PID"]][0] for row in rows]
    assert rasters.describe(tmp_path / "pid.tif")["geoTransform"] == list(rasters.NORTH_UP)


@pytest.mark.parametrize("level", ["landscape", "class", "patch"])
def test_each_zone_is_the_raster_cut_by_its_cells_centres(level, cover, zones, tmp_path):
    options = ["--level", level, "--metric", "all", "--edge-depth", 50, "--edge-units", "metres"]
    rows = measured(cover, "--zones", zones, *options)
    for number, zone in enumerate(ZONES[:3], 1):
        own = [row for row in rows if row["zone"] == number]
        assert {row["name_1"] for row in own} == {NAMES[number - 1].replace("=", "'=")}
        own = [{name: value for name, value in row.items() if name != "MESH_CBC"} for row in own]
        assert_same_metrics(own, cut_out(tmp_path, shapely.contains_xy(zone, *CENTRES), *options))
    off = [(row["TA"], row["NP"], row["MESH"]) for row in rows if row["zone"] == 4]
    assert off == ([(0, 0, None)] if level == "landscape" else [])


def test_zones_keep_their_geometry_and_their_crs_unless_a_row_is_of_a_class(cover, zones, tmp_path):
    in_degrees = [moved(shapely.segmentize(zone, 50), "EPSG:32612", "EPSG:4326") for zone in ZONES]
    other = vectors.write(tmp_path / "degrees.gpkg", in_degrees, 4326)
    done = quadrat("landscape", cover, tmp_path / "out.gpkg", "--zones", other, "--json")
    shapes, rows = vectors.read(tmp_path / "out.gpkg")
    assert list(shapes) == in_degrees
    assert_same_metrics(rows, measured(cover, "--zones", zones))
    said = " ".join(json.loads(done.stdout)["warnings"])
    assert "1 of 4 zones lie partly off the raster, and 1 wholly" in said
    assert "1 of 4 zones hold the centre of no cell" in said

    quadrat("landscape", cover, tmp_path / "long.gpkg", "--zones", zones, "--level", "class")
    written = ogr.Open(str(tmp_path / "long.gpkg"))
    assert (written.GetLayer().GetGeomType(), len(written.GetLayer())) == (ogr.wkbNone, 12)


def test_zones_of_one_name_are_one_and_an_index_serves(cover, zones, tmp_path):
    rows = measured(cover, "--zones", zones, "--zones-field", "name_1")
    assert [row["zone"] for row in rows] == [None, "'=west", "forêt"]
    assert_same_metrics(rows[1:2], cut_out(tmp_path, shapely.contains_xy(ZONES[0] | ZONES[2], *CENTRES)))
    quadrat("index", zones, tmp_path / "zones.qdx")
    assert measured(cover, "--zones", tmp_path / "zones.qdx") == measured(cover, "--zones", zones)


def test_the_cross_boundary_mesh_counts_whole_patches(cover, zones, tmp_path):
    quadrat("landscape", cover, tmp_path / "out.csv", "--patches", tmp_path / "pid.tif")
    numbers = rasters.read(tmp_path / "pid.tif")
    hectares = 0.09 * np.bincount(numbers.ravel())[numbers]
    expected = [hectares[shapely.contains_xy(zone, *CENTRES) & (numbers > 0)].mean() for zone in ZONES[:3]]
    rows = measured(cover, "--zones", zones, "--metric", "mesh_cbc,mesh")
    assert [row["MESH_CBC"] for row in rows] == pytest.approx([*expected, None])
    assert all(row["MESH"] < row["MESH_CBC"] for row in rows[:3])


def test_sites_give_a_wide_table_with_zeros(cover, tmp_path):
    table = tmp_path / "plots.csv"
    places = [moved(site, "EPSG:32612", "EPSG:4326") for site in SITES]
    table.write_text("plot,lon,lat\n" + "".join(f"p{at},{site.x!r},{site.y!r}\n" for at, site in enumerate(places)))
    options = ["--level", "class", "--metric", "pland,np,area_mn"]
    rows = measured(cover, "--sites", table, "--radius", "40,400", *options)
    assert [(row["plot"], row["site"], row["radius"]) for row in rows][1:3] == [("p0", 1, 400), ("p1", 2, 40)]
    for row, (site, radius) in zip(rows[:4], ((site, radius) for site in SITES for radius in (40, 400))):
        is_inside = np.hypot(CENTRES[0] - site.x, CENTRES[1] - site.y) <= radius
        found = {own["class"]: own for own in cut_out(tmp_path, is_inside, *options)}
        for code in range(1, 5):
            expected = found.get(code, {"PLAND": 0, "NP": 0, "AREA_MN": None})
            assert all(row[f"{name}_{code}"] == expected[name] for name in ("PLAND", "NP", "AREA_MN"))
    is_inside = np.hypot(CENTRES[0] - SITES[0].x, CENTRES[1] - SITES[0].y) <= 400
    assert rows[1]["data_share"] == pytest.approx((CELLS[is_inside] > 0).mean())
    assert (rows[5]["data_share"], rows[5]["NP_1"], rows[5]["PLAND_1"]) == (0, 0, None)

    layer = vectors.numbered(tmp_path / "plots.gpkg", SITES, epsg=32612)
    quadrat("landscape", cover, tmp_path / "out.gpkg", "--sites", layer, "--radius", "40,400", *options)
    shapes, found = vectors.read(tmp_path / "out.gpkg")
    assert list(shapes[::2]) == SITES
    assert_same_metrics(found, rows)


def test_a_raster_in_degrees_gives_true_hectares_and_metres(tmp_path):
    """Its cells are a thousandth of a degree wide. It is compared with a projection that is true to scale there."""
    cells = np.array([[1, 2, 1]], "uint8")
    source = rasters.over(tmp_path / "in.tif", cells, (15, 60, 15.003, 60.001), 4326)
    local = "+proj=aeqd +lon_0=15.0005 +lat_0=60.0005 +ellps=WGS84"
    first = moved(shapely.box(15, 60, 15.001, 60.001), "EPSG:4326", local)
    apart = moved(shapely.Point(15.0025, 60.0005), "EPSG:4326", local).distance(shapely.Point(0, 0))
    row = measured(source, "--level", "patch", "--metric", "area,perim,enn")[0]
    expected = {"PID": 1, "class": 1, "AREA": first.area / 1e4, "PERIM": first.length, "ENN": apart}
    assert metrics_of(row) == pytest.approx(expected, rel=1e-8)


def test_an_infinite_value_is_a_class(tmp_path):
    source = rasters.write(tmp_path / "in.tif", np.array([[1, np.inf]], "float32"))
    assert [row["class"] for row in measured(source, "--level", "class")] == [1, np.inf]


def test_a_site_of_several_points_is_named(cover, refused, tmp_path):
    sites = vectors.write(tmp_path / "sites.gpkg", [SITES[0], shapely.MultiPoint(SITES)], 32612)
    said = refused("landscape", cover, tmp_path / "out.csv", "--sites", sites, "--radius", 50)
    assert "feature 2" in said
    assert "several points" in said


def test_a_projection_that_distorts_is_warned_of(tmp_path):
    source = rasters.write(tmp_path / "in.tif", CELLS, epsg=3857)
    assert "areas" in quadrat("landscape", source, tmp_path / "out.csv").stderr.split("warning:")[1]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("out.csv --metric gyrate", "--metric lists 'gyrate', which is no metric; give all, or some of these"),
        ("out.csv --metric area", "AREA is of the patch level; set --level to patch"),
        ("out.csv --neighbours 6", "--neighbours must be 8 or 4"),
        ("out.csv --radius 50", "--radius is for sites"),
        ("out.csv --sites {zones} --radius 50", "point"),
        ("out.csv --sites {zones} --radius 1km", "a number of metres"),
        ("out.csv --zones {zones} --patches p.tif", "cannot be used with"),
        ("out.csv --patches out.csv", "the same file"),
        ("out.csv --patches {cover} --overwrite", "input"),
        ("out.csv --patches p.nothing", "p.nothing"),
        ("out.shp", "a table without geometry"),
        ("out.shp --zones {zones} --level class --layout wide --metric cohesion --bin-width 0.25", "cut the class off"),
        ("out.csv --x east", "for a table of --sites"),
    ],
)
def test_refusals(options, expected, cover, zones, refused, tmp_path):
    assert expected in refused("landscape", cover, *options.format(zones=zones, cover=cover).split(), cwd=tmp_path)
