"""The command on layers in different CRSs, across the antimeridian and around the poles."""

import csv
import json

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from shapely import box

from support import earth, rasters, vectors
from support.hosts import quadrat
from support.vectors import numbered

LANDS = earth.world()
ALBERS_WITHOUT_CODE = "+proj=aea +lat_0=50 +lon_0=-154 +lat_1=55 +lat_2=66 +datum=WGS84"


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def tabulate(tmp_path):
    """Gives one column by the pair of classes, and keeps the warnings in `said`."""

    def run(a, b, *options, column="area"):
        run.said = quadrat("tabulate", a, b, tmp_path / "out.csv", "--overwrite", *options).stderr
        return {(int(row["a"]), int(row["b"])): float(row[column]) for row in table(tmp_path / "out.csv")}

    return run


@pytest.fixture(scope="module")
def lands(tmp_path_factory):
    return numbered(tmp_path_factory.mktemp("earth") / "land.gpkg", LANDS, epsg=4326)


def swapped(pairs):
    return {pair[::-1]: value for pair, value in pairs.items()}


@pytest.mark.parametrize("crs", earth.SYSTEMS)
def test_plots_anywhere_against_the_world(crs, lands, tabulate, tmp_path):
    plots = earth.plots(crs, LANDS, count=1, seed=2)
    expected = earth.shared(plots, crs, LANDS)
    percentages = earth.shares(expected, len(LANDS) - 1)
    layer = numbered(tmp_path / "plot.gpkg", plots, epsg=crs)
    found = swapped(tabulate(lands, layer, "--a-field", "land", "--b-field", "plot"))
    # GDAL and pyproj may choose datum shifts that differ by a metre.
    earth.assert_same(found, expected, 2 * earth.SIDE)
    assert not tabulate.said
    last = len(plots) - 1
    own = {pair: share for pair, share in percentages.items() if pair[0] == last}
    one = vectors.write(tmp_path / "one.gpkg", plots[last:], crs, plot=(ogr.OFTInteger, [last]))
    cover = rasters.over(tmp_path / "plot.tif", np.full((7, 9), last, "uint8"), plots[last].bounds, crs)
    for first, options in ((one, ["--a-field", "plot"]), (cover, [])):
        earth.assert_same(tabulate(first, lands, *options, "--b-field", "land", column="percent"), own, 0.15)
        assert "invalid" not in tabulate.said


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("crs", [crs for crs, (_, *places) in earth.SYSTEMS.items() if places])
def test_a_raster_anywhere_against_one_of_the_world(crs, west, tabulate, tmp_path):
    plot = earth.plots(crs, LANDS, count=0)[0].buffer(100_000).envelope
    cells = np.random.default_rng(0).integers(1, 200, (180, 360), "uint8")
    world = rasters.over(tmp_path / "world.tif", cells, (west, -90, west + 360, 90), 4326)
    local = rasters.over(tmp_path / "local.tif", np.arange(400, dtype="uint16").reshape(20, 20), plot.bounds, crs)
    left, bottom, right, top = plot.bounds
    columns, rows = np.meshgrid(*[(np.arange(20) + 0.5) / 20] * 2)
    centres = shapely.points(left + columns.ravel() * (right - left), top - rows.ravel() * (top - bottom))
    x, y = shapely.get_coordinates(earth.moved(centres, crs, "EPSG:4326")).T
    expected = cells[(90 - y).astype(int), ((x - west) % 360).astype(int)]
    assert sorted(tabulate(local, world)) == list(enumerate(expected.tolist()))


def test_the_countries_on_new_guinea(data, tmp_path):
    countries, cover = data / "polygons/ne10m_admin0.gpkg", data / "landcover/newguinea_cci_2015.tif"
    said = quadrat("zonal", countries, cover, tmp_path / "out.csv", "--metric", "richness", "--no-shares").stderr
    areas = {row["NAME"]: float(row["class_area"]) for row in table(tmp_path / "out.csv") if float(row["class_area"])}
    assert sorted(areas, key=areas.get)[-2:] == ["Indonesia", "Papua New Guinea"]
    assert set(areas) <= {"Indonesia", "Papua New Guinea", "Australia", "Solomon Islands"}
    assert "zones lie partly off the raster" in said


@pytest.mark.parametrize(
    ("epsg", "place", "country"),
    [
        (5070, (-98, 38.5), "United States of America"),
        (3413, (-42, 72), "Greenland"),
        (2154, (2.5, 47), "France"),
        (27700, (-1.5, 52.5), "United Kingdom"),
        (32737, (37, -2), "Kenya"),
        (3031, (0, -90), "Antarctica"),
    ],
)
def test_a_plot_among_the_countries(epsg, place, country, data, tmp_path):
    x, y = earth.moved(shapely.Point(place), "EPSG:4326", f"EPSG:{epsg}").coords[0]
    plot = vectors.write(tmp_path / "plot.gpkg", [box(x - 5000, y - 5000, x + 5000, y + 5000)], epsg)
    quadrat("tabulate", plot, data / "polygons/ne10m_admin0.gpkg", tmp_path / "out.csv", "--b-field", "NAME")
    assert [(row["b"], float(row["area"])) for row in table(tmp_path / "out.csv")] == [(country, pytest.approx(1e8))]


def test_a_union_names_what_its_crs_cannot_hold(lands, refused, tmp_path):
    plot = vectors.write(tmp_path / "plot.gpkg", [box(0, -2e6, 1e4, -1.99e6)], 3413)
    said = refused("overlay", plot, lands, tmp_path / "out.gpkg", "--op", "union")
    assert "the CRS of layer A cannot hold all of" in said
    assert "reproject layer A to longitude and latitude" in said


def test_a_stored_index_is_wrapped_and_names_its_stray_feature(tabulate, refused, tmp_path):
    region = numbered(tmp_path / "a.gpkg", [box(-5, 50, 5, 52)], epsg=4326)
    cells = numbered(tmp_path / "b.gpkg", [box(0, 40, 10, 60), box(350, 40, 360, 60)], epsg=4326)
    quadrat("index", cells, tmp_path / "b.qdx")
    assert tabulate(region, tmp_path / "b.qdx", column="percent") == pytest.approx({(1, 1): 50, (1, 2): 50})
    parcels = numbered(tmp_path / "c.gpkg", [box(0, 0, 9, 9), box(9, 0, 18, 9), box(1e13, 1e13, 2e13, 2e13)])
    quadrat("index", parcels, tmp_path / "c.qdx")
    zone = numbered(tmp_path / "d.gpkg", [box(8, 0, 11, 1)])
    assert tabulate(zone, tmp_path / "c.qdx") == {(1, 1): 1, (1, 2): 2}
    assert "feature 3 has a vertex at (2e13, " in tabulate.said
    assert "feature 3 has a vertex at" in refused("tabulate", tmp_path / "c.qdx", zone, tmp_path / "new.csv")


def test_points_and_windows_from_0_to_360(tmp_path):
    points, out = tmp_path / "points.csv", tmp_path / "out.csv"
    points.write_text("id,longitude,latitude\n1,190,-14\n2,-5,1\n3,20,1\n")
    areas = numbered(tmp_path / "area.gpkg", [box(-175, -20, -165, -10), box(350, 0, 360, 2)], epsg=4326)
    quadrat("locate", points, areas, out)
    assert [row["area"] for row in table(out)] == ["0", "1", ""]
    windows = numbered(tmp_path / "own.gpkg", [box(350, 0, 360, 2)], epsg=4326)
    quadrat("select", points, windows, out, "--overwrite")
    assert [(row["id"], row["longitude"]) for row in table(out)] == [("2", "-5")]
    assert "span more than a full circle" in quadrat("select", points, areas, out, "--overwrite").stderr


@pytest.mark.parametrize(
    ("header", "values", "area"),
    [
        ("Longitude (°E),Latitude (°S)", "18.4,33.9", "1"),
        ("Longitude (°E),Latitude (°S)", "18.4,-33.9", "1"),
        ("lon [degrees_west],lat [deg S]", "18.4,33.9", "2"),
        ("Longitude (E/W),Latitude (N/S)", "18.4,33.9", "0"),
        ("Longitude (WGS84),Latitude (WGS84)", "18.4,33.9", "0"),
    ],
)
def test_a_hemisphere_in_the_header(header, values, area, tmp_path):
    (tmp_path / "in.csv").write_text(f"{header}\n{values}\n")
    shapes = [box(10, 30, 30, 40), box(10, -40, 30, -30), box(-30, -40, -10, -30)]
    areas = numbered(tmp_path / "area.gpkg", shapes, epsg=4326)
    assert not quadrat("locate", tmp_path / "in.csv", areas, tmp_path / "out.csv").stderr
    (row,) = table(tmp_path / "out.csv")
    assert list(row.values()) == [*values.split(","), area]


def test_a_hemisphere_with_both_signs_or_in_a_named_column(tmp_path):
    areas = numbered(tmp_path / "area.gpkg", [box(10, 30, 30, 40), box(10, -40, 30, -30)], epsg=4326)
    (tmp_path / "in.csv").write_text("lon,lat (S)\n18,33\n18,-33\n")
    assert "values of both signs" in quadrat("locate", tmp_path / "in.csv", areas, tmp_path / "a.csv").stderr
    (tmp_path / "in.csv").write_text("Long_E,Lat_S\n18,33\n")
    quadrat("locate", tmp_path / "in.csv", areas, tmp_path / "b.csv", "--x", "Long_E", "--y", "Lat_S")
    assert table(tmp_path / "b.csv")[0]["area"] == "1"
    (tmp_path / "in.csv").write_text("East longitude,South latitude\n18,33\n")
    quadrat("locate", tmp_path / "in.csv", areas, tmp_path / "c.csv", "--x", "East longitude", "--y", "South latitude")
    assert table(tmp_path / "c.csv")[0]["area"] == "1"
    (tmp_path / "in.csv").write_text("Longitude (°O),Latitude (°N)\n18,33\n")
    assert "may mean east or west" in quadrat("locate", tmp_path / "in.csv", areas, tmp_path / "d.csv").stderr


def test_degrees_under_a_projected_crs(tmp_path):
    records, out = tmp_path / "records.csv", tmp_path / "out.csv"
    records.write_text("longitude,latitude,z\n7.45,46.94,1\n8.45,47.40,1\n9.45,46.50,1\n7.451,46.94,1\n")
    said = quadrat("thin", records, out, "--distance", 1000, "--crs", "EPSG:32632").stderr
    assert "degrees by their names and values" in said
    assert len(table(out)) == 3
    quadrat("nearby", records, records, out, "--radius", 1000, "--units", "metres", "--crs", 32632, "--overwrite")
    assert [row["count"] for row in table(out)] == ["2", "1", "1", "2"]
    report = json.loads(quadrat("tin", "volume", records, records, "--crs", 32632, "--json").stdout)
    hull = shapely.Polygon([(7.45, 46.94), (8.45, 47.40), (9.45, 46.50)])
    assert report["area"] == pytest.approx(earth.ground_area(hull))
    layer = vectors.write(tmp_path / "records.geojson", [shapely.Point(7.45, 46.94)], 4326)
    assert "leave out --crs" in quadrat("thin", layer, out, "--distance", 1, "--crs", 32632, "--overwrite").stderr
    records.write_text("longitude,latitude\n400000,5000000\n400500,5000000\n")
    assert not quadrat("thin", records, out, "--distance", 1000, "--crs", 32632, "--overwrite").stderr
    assert len(table(out)) == 1


def test_netcdf_in_degrees_without_a_crs(tabulate, refused, tmp_path):
    cells = np.repeat([[1, 1], [2, 2]], 30, axis=0)
    cover = rasters.netcdf(tmp_path / "cover.nc", cells, [10.5, 11.5], np.arange(60) + 0.5)
    halves = [earth.ground_area(box(10, south, 12, south + 30)) for south in (0, 30)]
    assert tabulate(cover, cover) == pytest.approx({(1, 1): halves[0], (2, 2): halves[1]})
    quadrat("richness", cover, tmp_path / "out.tif", "--radius", 200_000, "--units", "metres")
    assert (rasters.read(tmp_path / "out.tif") == 2).sum() == 4
    assert gdal.Open(str(tmp_path / "out.tif")).GetSpatialRef().IsGeographic()
    uneven = rasters.netcdf(tmp_path / "uneven.nc", cells[:4], [10.5, 11.5], [10, 11, 23, 56])
    assert "not evenly spaced" in refused("tabulate", uneven, uneven, tmp_path / "new.csv")


def test_crs_gives_a_raster_one(tabulate, refused, tmp_path):
    bare = rasters.over(tmp_path / "bare.tif", np.array([[1, 2]], "uint8"), (10, 0, 12, 30), None)
    half = earth.ground_area(box(10, 0, 11, 30))
    assert tabulate(bare, bare, "--crs", "EPSG:4326") == pytest.approx({(1, 1): half, (2, 2): half})
    zone = numbered(tmp_path / "zone.gpkg", [earth.moved(box(9, -1, 11, 31), "EPSG:4326", "EPSG:6933")], epsg=6933)
    quadrat("zonal", zone, bare, tmp_path / "zonal.csv", "--crs", 4326)
    assert float(table(tmp_path / "zonal.csv")[0]["class_area"]) == pytest.approx(half)
    other = rasters.over(tmp_path / "other.tif", np.array([[7]], "uint8"), (0, 0, 3e6, 4e6), 6933)
    assert tabulate(bare, other, "--crs", 4326) == pytest.approx({(1, 7): half, (2, 7): half})
    arguments = "richness", bare, tmp_path / "out.tif", "--radius", 200_000, "--units", "metres"
    assert "no CRS" in refused(*arguments)
    quadrat(*arguments, "--crs", "EPSG:4326")
    assert gdal.Open(str(tmp_path / "out.tif")).GetSpatialRef().GetAuthorityCode(None) == "4326"
    assert "leave out --crs" in refused("tabulate", zone, zone, tmp_path / "new.csv", "--crs", 4326)


def test_geojson_keeps_its_place(tmp_path):
    plot = box(0, 1_000_000, 100, 1_000_050)
    layer, out = numbered(tmp_path / "a.shp", [plot], epsg=ALBERS_WITHOUT_CODE), tmp_path / "out.geojson"
    arguments = "overlay", layer, layer, out, "--op", "intersection", "--overwrite"
    assert "is reprojected to WGS 84" in quadrat(*arguments).stderr
    assert earth.moved(vectors.read(out)[0][0], "EPSG:4326", ALBERS_WITHOUT_CODE).hausdorff_distance(plot) < 1e-6
    assert "will open as WGS 84" in quadrat(*arguments, "--co", "RFC7946=NO").stderr
    for epsg in (32633, 4326):
        coded = numbered(tmp_path / f"c{epsg}.shp", [box(0, 0, 1, 1)], epsg=epsg)
        assert not quadrat("overlay", coded, coded, out, "--op", "union", "--overwrite").stderr
        assert vectors.read(out)[0][0].equals(box(0, 0, 1, 1))


@pytest.mark.parametrize(("epsg", "is_off"), [(3857, True), (32632, False)])
def test_a_distorted_scale_is_warned_of(epsg, is_off, tmp_path):
    plot = earth.moved(box(10, 60.05, 10.01, 60.055), "EPSG:4326", f"EPSG:{epsg}").envelope
    layer, out = numbered(tmp_path / "a.gpkg", [plot], epsg=epsg), tmp_path / "out.csv"
    cover = rasters.over(tmp_path / "a.tif", rasters.patches(), plot.bounds, epsg)
    points = numbered(tmp_path / "points.gpkg", [plot.centroid], epsg=epsg)
    for arguments, factor in (
        (["overlay", layer, layer, tmp_path / "out.gpkg", "--op", "union"], "areas here 4.00"),
        (["tabulate", layer, layer, out], "areas here 4.00"),
        (["zonal", layer, cover, out], "areas here 4.00"),
        (["coverage", layer], "areas here 4.00"),
        (["tin", "volume", cover, cover], "areas here 4.00"),
        (["richness", cover, tmp_path / "out.tif", "--radius", 50, "--units", "metres"], "distances here 2.00"),
        (["nearby", points, points, out, "--radius", 50, "--units", "metres"], "distances here 2.00"),
        (["thin", points, out, "--distance", 50, "--units", "metres"], "distances here 2.00"),
    ):
        said = quadrat(*arguments, "--overwrite").stderr
        assert (factor in said) if is_off else not said, (arguments, said)


def test_a_stray_point_has_no_scale(tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n1000000,8410000\n1e13,1e13\n")
    options = "--distance", 50, "--units", "metres", "--crs", 3857
    assert "distances here 2.00 times" in quadrat("thin", tmp_path / "in.csv", tmp_path / "out.csv", *options).stderr


def test_zones_off_the_raster_are_counted(tabulate, tmp_path):
    cover = rasters.over(tmp_path / "a.tif", np.ones((10, 10), "uint8"), (500_000, 0, 500_300, 300), 32633)
    inside, half, beside = (box(500_000 + x, 0, 500_300 + x, 300) for x in (0, 150, 300))
    around = shapely.Polygon(inside.buffer(99).exterior, [inside.buffer(9).exterior])
    for shapes, words in (([inside], ""), ([inside, half], "1 of 2 zones lie partly off the raster;")):
        tabulate(vectors.write(tmp_path / f"{len(shapes)}.gpkg", shapes), cover)
        assert (words in tabulate.said) if words else not tabulate.said
    tabulate(vectors.write(tmp_path / "all.gpkg", [inside, half, beside, around, None]), cover)
    assert "1 of 5 zones lie partly off the raster, and 2 wholly" in tabulate.said


def test_two_rasters_by_zone(refused, tmp_path):
    before = rasters.write(tmp_path / "a.tif", np.array([[1, 1, 2_000_000, 2_000_000]], "int32"))
    later = (500_030, 15, 0, 4_000_000, 0, -15)
    after = rasters.write(tmp_path / "b.tif", np.array([[1, 1, 3, 3, 2, 2]] * 2, "uint8"), transform=later)
    shapes = [box(500_030, 3_999_970, 500_075, 4_000_000), box(500_075, 3_999_970, 500_120, 4_000_000)]
    zones = vectors.write(tmp_path / "zones.gpkg", shapes, 32612, label=(ogr.OFTString, ["west", "=east"]))
    out, options = tmp_path / "out.csv", ["--zones", zones, "--zones-field", "label", "--overwrite"]
    assert "off the raster" not in quadrat("tabulate", before, after, out, *options).stderr
    assert [list(row.values())[:4] for row in table(out)] == [
        ["'=east", "2000000", "2", "900.0"],
        ["'=east", "2000000", "3", "450.0"],
        ["west", "1", "1", "900.0"],
        ["west", "2000000", "3", "450.0"],
    ]
    assert [float(row["percent"]) for row in table(out)] == pytest.approx([200 / 3, 100 / 3] * 2)
    quadrat("tabulate", before, after, out, *options, "--wide", "--report", tmp_path / "page.html")
    assert out.read_text().splitlines()[:2] == ["zone,a,1,2,3", "'=east,2000000,0.0,900.0,450.0"]
    assert "Gains and losses" in (tmp_path / "page.html").read_text()
    assert "--zones is for two rasters" in refused("tabulate", zones, after, out, *options)
