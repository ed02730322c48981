"""`quadrat tabulate` with rasters, `zonal` and `apportion`, against NumPy, GDAL, exactextract and GEOS."""

import csv
import json
import math
import re
from collections import Counter
from html.parser import HTMLParser

import numpy as np
import pytest
import shapely
from exactextract import exact_extract
from osgeo import gdal, ogr
from shapely import box

from support import rasters, vectors
from support.awkward import CELLS, MAKERS, VALID
from support.hosts import quadrat
from support.rasters import NORTH_UP, patches

TEXT, INTEGER, REAL = ogr.OFTString, ogr.OFTInteger, ogr.OFTReal


@pytest.fixture
def tabulate(tmp_path):
    """The area and the percentage of each pair, and the report."""

    def run(a, b, *options):
        report = json.loads(quadrat("tabulate", a, b, tmp_path / "out.csv", "--overwrite", "--json", *options).stdout)
        rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))[1:]
        pairs = [(float(a), float(b)) for a, b, *_ in rows]
        assert pairs == sorted(pairs)
        return *({pair: float(row[column]) for pair, row in zip(pairs, rows)} for column in (2, 3)), report

    return run


def counted(a, b, valid, cell=900):
    return {pair: count * cell for pair, count in Counter(zip(a[valid].tolist(), b[valid].tolist())).items()}


@pytest.mark.parametrize("kind", [kind for kind in MAKERS if kind != "codes_beyond_a_double"])
def test_two_rasters_as_people_store_them(kind, tabulate, tmp_path):
    path, cells, valid = MAKERS[kind](tmp_path)
    areas, _, report = tabulate(path, path)
    assert any("numbers of cells" in warning for warning in report["warnings"]) == (kind == "control_points")
    counts = np.unique(cells[valid], return_counts=True)[1]
    assert np.sort(list(areas.values())) / min(areas.values()) == pytest.approx(np.sort(counts) / counts.min())
    assert all(a == b for a, b in areas)


@pytest.mark.parametrize(("classes", "dtype"), [(12, "uint8"), (2000, "int32")])
def test_a_change_matrix(classes, dtype, tabulate, tmp_path):
    before, after = (patches((300, 500), classes, dtype, seed) for seed in (0, 1))
    a, b = rasters.write(tmp_path / "a.tif", before, nodata=1), rasters.write(tmp_path / "b.tif", after, nodata=2)
    areas, shares, report = tabulate(a, b, "--ignore", 3)
    assert areas == counted(before, after, ~np.isin(before, (1, 3)) & ~np.isin(after, (2, 3)))
    whole = np.bincount(before.ravel()) * 900
    assert shares == pytest.approx({pair: 100 * area / whole[int(pair[0])] for pair, area in areas.items()})
    assert (report["warnings"], report["area_unit"]) == ([], "square metre")
    assert tabulate(a, b, "--ignore", 3, "--memory", 8, "--threads", 1)[:2] == (areas, shares)


@pytest.mark.parametrize(
    ("transform", "epsg", "words"),
    [
        ((500_090, 30, 0, 3_999_850, 0, -30), 32612, None),
        ((499_900.3, 47, 0, 3_999_950.7, 0, -21), 32612, "the grids differ"),
        ((500_400.3, 3.1, 0, 3_999_000.7, 0, 2.3), 32612, "the grids differ"),
        ((500_000.3, 20, 9, 4_000_000.7, 9, -20), 32612, "the grids differ"),
        ((-111.003, 2e-4, 0, 36.147, 0, -2e-4), 4326, "the CRSs differ"),
    ],
)
def test_other_grids_are_aligned_as_by_gdalwarp(transform, epsg, words, tabulate, tmp_path):
    a = rasters.write(tmp_path / "a.tif", CELLS)
    b = rasters.write(tmp_path / "b.tif", patches((250, 300), seed=5) - 1, transform=transform, epsg=epsg)
    height, width = CELLS.shape
    bounds = 500_000, 4e6 - 30 * height, 500_000 + 30 * width, 4e6
    settings = {"outputBounds": bounds, "width": width, "height": height, "dstNodata": 99, "errorThreshold": 0}
    aligned = gdal.Warp("", str(b), format="MEM", dstSRS="EPSG:32612", **settings).ReadAsArray()
    areas, _, report = tabulate(a, b, "--memory", 1)
    assert areas == counted(CELLS, aligned, aligned != 99) != {}
    assert [words in warning for warning in report["warnings"]] == [True] * bool(words)


def test_cells_in_degrees_add_up_to_the_earth(tabulate, tmp_path):
    cells = np.repeat([[1], [2], [2], [2], [2], [3]], 12, 1).astype("uint8")
    globe = rasters.write(tmp_path / "a.tif", cells, transform=(-180, 30, 0, 90, 0, -30), epsg=4326)
    areas = tabulate(globe, globe)[0]
    assert sum(areas.values()) == pytest.approx(510_065_621.724e6, rel=1e-10)
    assert areas[1, 1] == pytest.approx(areas[3, 3], rel=1e-10)


def zones(seed, low, high):
    """Polygons that overlap, have holes, reach past the box, and some of which are far smaller than a cell."""
    random, span = np.random.default_rng(seed), np.subtract(high, low)
    centres = shapely.points(low + span * random.uniform(-0.1, 1.1, (30, 2)))
    discs = shapely.buffer(centres, span.min() * random.random(30) ** 4 / 2, quad_segs=2)
    return [*discs, shapely.difference(box(*low, *high).buffer(span.min()), shapely.union_all(discs))]


@pytest.mark.parametrize("seed", range(4))
def test_cell_fractions_are_exactextracts(seed, tabulate, tmp_path):
    raster = rasters.write(tmp_path / "a.tif", CELLS * VALID, nodata=0)
    shapes = zones(seed, (500_000, 4e6 - 30 * CELLS.shape[0]), (500_000 + 30 * CELLS.shape[1], 4e6))
    layer = vectors.numbered(tmp_path / "z.gpkg", shapes, epsg=32612)
    expected = {
        (zone, float(code)): 900 * share * found["properties"]["count"]
        for zone, found in enumerate(
            exact_extract(gdal.Open(str(raster)), ogr.Open(str(layer)), ["unique", "frac", "count"])
        )
        for code, share in zip(found["properties"]["unique"], found["properties"]["frac"])
    }
    areas, shares, _ = tabulate(layer, raster, "--a-field", "z")
    # Its fractions are of single precision.
    for pair in areas.keys() | expected.keys():
        assert areas.get(pair, 0) == pytest.approx(expected.get(pair, 0), rel=1e-6, abs=1e-4), pair
    for pair, area in areas.items():
        assert shares[pair] / 100 * shapes[int(pair[0])].area == pytest.approx(area, rel=1e-7, abs=1e-5)
    assert tabulate(layer, raster, "--a-field", "z", "--memory", 1, "--threads", 1)[:2] == (areas, shares)

    turned, shares, _ = tabulate(raster, layer, "--b-field", "z")
    whole = np.bincount(CELLS[VALID]) * 900
    assert turned == {(code, zone): area for (zone, code), area in areas.items()}
    assert shares == pytest.approx({pair: 100 * area / whole[int(pair[0])] for pair, area in turned.items()})


@pytest.mark.parametrize(
    ("transform", "epsg"),
    [
        ((10, 0.5, 0, 80, 0, -0.4), 4326),
        ((10, 0.5, 0, -70, 0, 0.4), 4326),
        ((5e5, 24, 18, 4e6, 18, -24), 32612),
        ((5e5, -30, 0, 4e6, 0, -30), 32612),
    ],
)
def test_any_grid_gives_the_areas_of_its_cells_as_polygons(transform, epsg, tabulate, tmp_path):
    raster = rasters.write(tmp_path / "a.tif", CELLS, transform=transform, epsg=epsg)
    cells = vectors.polygonized(raster, tmp_path / "cells.gpkg")
    bounds = shapely.total_bounds(vectors.read(cells)[0])
    layer = vectors.numbered(tmp_path / "z.gpkg", zones(1, bounds[:2], bounds[2:])[:-1], epsg=epsg)
    ours, expected = tabulate(layer, raster)[0], tabulate(layer, cells, "--b-field", "DN")[0]
    for pair in ours.keys() | expected.keys():
        assert ours.get(pair, 0) == pytest.approx(expected.get(pair, 0), rel=1e-8, abs=1e-8 * max(ours.values())), pair


@pytest.mark.parametrize("seed", range(6))
def test_borders_through_the_sides_and_corners_of_cells_in_narrow_strips(seed, tabulate, tmp_path):
    random = np.random.default_rng(seed)
    # So wide that the smallest budget reads a row or two at a time.
    cells = np.zeros((12, 9000 + 3000 * seed), "uint8")
    cells[:, :12] = np.arange(1, 145).reshape(12, 12)
    raster = rasters.write(tmp_path / "a.tif", cells, nodata=0, transform=(0, 1, 0, 12, 0, -1))
    shapes = [shapely.Polygon(random.integers(-6, 30, (random.integers(3, 7), 2)) / 2) for _ in range(60)]
    layer = vectors.numbered(tmp_path / "z.gpkg", shapes, epsg=32612)
    squares = [box(x, 11 - y, x + 1, 12 - y) for y in range(12) for x in range(12)]
    repaired = np.array([vectors.polygons_of(shapely.make_valid(shape)) for shape in shapes], object)
    shared = shapely.area(shapely.intersection(repaired[:, None], squares))
    areas = tabulate(layer, raster, "--a-field", "z", "--memory", 1)[0]
    assert areas == tabulate(layer, raster, "--a-field", "z")[0]
    ours = np.zeros_like(shared)
    for (zone, code), area in areas.items():
        ours[int(zone), int(code) - 1] = area
    assert np.abs(ours - shared).max() < 1e-9
    assert np.array_equal(ours > 0, shared > 1e-12)


def test_a_zone_drawn_along_the_cells_gets_nothing_from_beside_it(tabulate, tmp_path):
    left, size, top = 5_432_101.7, 0.3, 7_654_321.9
    cells = np.arange(100, dtype="uint8").reshape(10, 10)
    raster = rasters.write(tmp_path / "a.tif", cells, transform=(left, size, 0, top, 0, -size))
    corner = shapely.Polygon([(left + size * x, top - size * y) for x, y in [(1, 1), (4, 1), (1, 4)]])
    areas = tabulate(vectors.write(tmp_path / "z.gpkg", [corner], epsg=32612), raster)[0]
    assert areas == pytest.approx(
        {(1, 11): 0.09, (1, 12): 0.09, (1, 21): 0.09, (1, 13): 0.045, (1, 22): 0.045, (1, 31): 0.045}
    )


def test_new_guinea_by_ecoregion(data, tmp_path):
    regions, cover = data / "polygons/newguinea_ecoregions.gpkg", data / "landcover/newguinea_cci_2015.tif"
    quadrat("zonal", regions, cover, tmp_path / "out.gpkg")
    names = ["count", "variety", "majority", "unique", "frac"]
    expected = [found["properties"] for found in exact_extract(gdal.Open(str(cover)), ogr.Open(str(regions)), names)]
    for row, theirs in zip(vectors.read(tmp_path / "out.gpkg")[1], expected, strict=True):
        assert (row["richness"], row["majority"]) == (theirs["variety"], theirs["majority"])
        assert row["class_area"] == pytest.approx(theirs["count"] * 90_000, rel=1e-6)
        assert [row[f"share_{code}"] for code in theirs["unique"]] == pytest.approx(theirs["frac"], abs=1e-7)


def test_fragstats_figures_for_augusta_as_one_zone(data, tmp_path):
    cover = data / "landcover/augusta_nlcd2011.tif"
    layer = vectors.write(tmp_path / "z.gpkg", [box(-100, 20, -70, 45).segmentize(1)], epsg=4326)
    quadrat("zonal", layer, cover, tmp_path / "out.gpkg")
    (row,) = vectors.read(tmp_path / "out.gpkg")[1]
    assert [round(row[name], 4) for name in ("richness", "shannon", "simpson")] == [15, 1.9942, 0.8008]


@pytest.mark.parametrize("is_raster", [True, False])
def test_zones_worked_by_hand(is_raster, tmp_path):
    cover = rasters.write(
        tmp_path / "c.tif", np.array([[7, 7, 3, 3, 9, 0]], "uint8"), nodata=0, transform=(0, 10, 0, 10, 0, -10)
    )
    options = []
    if not is_raster:
        cover, options = vectors.polygonized(cover, tmp_path / "c.gpkg"), ["--field", "dn"]
    shapes = [box(0, 0, 60, 10), shapely.MultiPolygon([box(2, 2, 4, 4), box(6, 6, 9, 9)]), box(0, 50, 1, 51)]
    layer = vectors.write(tmp_path / "z.shp", shapes, epsg=32612, Richness=(TEXT, ["a", "b", "c"]))
    done = quadrat("zonal", layer, cover, tmp_path / "out.gpkg", "--classes", "7,9", *options)
    geometries, (mixed, pure, empty) = vectors.read(tmp_path / "out.gpkg")
    shannon = -0.8 * math.log(0.4) - 0.2 * math.log(0.2)
    metrics = [shannon, 0.64, -math.log(0.36), shannon / math.log(3), 0.96, 3, 100, 6000, 3, 0.4, 0.6]
    assert list(mixed.values())[1:] == pytest.approx([500, *metrics, 0.4, 0.4, 0.2])
    assert list(mixed)[-9:] == [
        "richness_2",
        "relative_richness",
        "richness_density",
        "majority",
        "majority_share",
        "share",
        "share_3",
        "share_7",
        "share_9",
    ]
    assert [str(pure[name]) for name in ("shannon", "modified_simpson", "shannon_evenness", "majority")] == [
        "0.0",
        "0.0",
        "0.0",
        "7",
    ]
    assert {name: value for name, value in empty.items() if value is not None} == {
        "Richness": "c",
        "class_area": 0,
        "richness_2": 0,
    }
    assert shapely.equals(geometries, shapes).all()
    assert ("1 of 3 zones lie wholly off the raster" in done.stderr) if is_raster else not done.stderr


def test_zones_of_classes_that_are_text(tmp_path):
    shapes = [box(0, 0, 1, 1), box(1, 0, 4, 1), box(4, 0, 9, 1)]
    cover = vectors.write(tmp_path / "c.gpkg", shapes, use=(TEXT, ["wood", "=farm", None]))
    options = ["--field", "use", "--metric", "majority,share", "--classes", "wood,moor"]
    done = quadrat(
        "zonal", vectors.write(tmp_path / "z.gpkg", [box(0, 0, 9, 1)]), cover, tmp_path / "out.csv", *options
    )
    assert (tmp_path / "out.csv").read_text().split() == [
        "class_area,majority,share,share_=farm,share_wood",
        "4,'=farm,0.25,0.75,0.25",
    ]
    assert "'moor', which no zone holds" in done.stderr


def test_apportioning_conserves_totals_and_agrees_with_geos(tmp_path):
    random, frame = np.random.default_rng(0), box(0, 0, 1000, 1000)
    sources, targets = (
        shapely.intersection(
            shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(1000 * random.random((count, 2))))), frame
        )
        for count in (60, 25)
    )
    people, income = random.integers(0, 500, 60), random.random(60)
    a = vectors.write(
        tmp_path / "a.gpkg", sources, people=(INTEGER, people.tolist()), income=(REAL, [None, *income[1:]])
    )
    options = ["--count", "people", "--rate", "INCOME", "--json", "--overwrite"]
    report = json.loads(
        quadrat("apportion", a, vectors.numbered(tmp_path / "b.gpkg", targets), tmp_path / "out.gpkg", *options).stdout
    )
    shared, rows = shapely.area(shapely.intersection(targets[:, None], sources)), vectors.read(tmp_path / "out.gpkg")[1]
    assert [row["people"] for row in rows] == pytest.approx(shared @ (people / shapely.area(sources)), rel=1e-8)
    assert [row["income"] for row in rows] == pytest.approx(shared[:, 1:] @ income[1:] / shared[:, 1:].sum(1), rel=1e-8)
    assert sum(row["people"] for row in rows) == pytest.approx(people.sum(), rel=1e-10)
    assert (report["totals"]["people"]["source"], report["warnings"]) == (people.sum(), [])

    some = vectors.numbered(tmp_path / "c.gpkg", [targets[0], box(-9, -9, -1, -1)])
    assert "the rest lies outside" in quadrat("apportion", a, some, tmp_path / "out.gpkg", *options).stderr
    assert vectors.read(tmp_path / "out.gpkg")[1][1] == {"c": 1, "people": None, "income": None}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.rows = set(), []
        self.feed(path.read_text())

    def handle_starttag(self, tag, _attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_data(self, text):
        if self.rows and self.lasttag in ("td", "th", "span"):
            self.rows[-1][-1] += text.strip()


@pytest.mark.parametrize("store", ["categories", "table"])
def test_the_matrix_and_the_report_with_a_rasters_names_and_colours(store, tmp_path):
    def name(dataset):
        band, colours, table = dataset.GetRasterBand(1), gdal.ColorTable(), gdal.RasterAttributeTable()
        if store == "categories":
            colours.SetColorEntry(1, (0, 128, 16))
            band.SetColorTable(colours)
            band.SetCategoryNames(["", "Forêt", "<script>x</script>"])
            return
        for column in ("Value", "Class_Name", "Red", "Green", "Blue"):
            table.CreateColumn(column, gdal.GFT_String if "Name" in column else gdal.GFT_Integer, gdal.GFU_Generic)
        for row, values in enumerate([(2, "<script>x</script>", 9, 9, 9), (1, "Forêt", 0, 128, 16)]):
            for column, value in enumerate(values):
                table.SetValueAsString(row, column, str(value))
        band.SetDefaultRAT(table)

    a = rasters.write(tmp_path / "<b>.tif", np.array([[1, 1, 1, 2]], "uint8"), edit=name)
    b = rasters.write(tmp_path / "b.tif", np.array([[1, 2, 5, 2]], "uint8"))
    quadrat("tabulate", a, b, tmp_path / "out.csv", "--wide", "--report", tmp_path / "out.html")
    assert (tmp_path / "out.csv").read_text().split() == ["a,1,2,5", "1,900.0,900.0,900.0", "2,0.0,900.0,0.0"]
    page = Page(tmp_path / "out.html")
    assert not page.tags & {"script", "b", "link", "img"}
    assert page.rows[0] == ["", "1 Forêt", "2 <script>x</script>", "5", "Total"]
    assert page.rows[5] == ["1 Forêt", "2\u202f700.00", "1\u202f800.00", "0.00", "900.00", "\u22121\u202f800.00", ""]
    assert "background:#008010" in (tmp_path / "out.html").read_text()


def test_text_classes_stay_text_in_the_matrix_and_the_report(tmp_path):
    layer = vectors.write(tmp_path / "a.gpkg", [box(0, 0, 1, 1)], use=(TEXT, ["=<i>"]))
    options = ["--a-field", "use", "--b-field", "use", "--wide", "--report", tmp_path / "out.html"]
    quadrat("tabulate", layer, layer, tmp_path / "out.csv", *options)
    assert (tmp_path / "out.csv").read_text().split() == ["a,'=<i>", "'=<i>,1.0"]
    assert Page(tmp_path / "out.html").rows[1][0] == "=<i>"


def test_layers_that_do_not_overlap(tabulate, tmp_path):
    a = rasters.write(tmp_path / "a.tif", CELLS)
    for b in (
        rasters.write(tmp_path / "b.tif", CELLS, transform=(0, *NORTH_UP[1:])),
        vectors.write(tmp_path / "b.gpkg", [box(0, 0, 1, 1)], epsg=32612),
    ):
        areas, _, report = tabulate(a, b, "--report", tmp_path / "out.html")
        assert areas == {}
        assert "do not overlap" in report["warnings"][-1]
        assert "share no area" in (tmp_path / "out.html").read_text()


def test_refusals(refused, tmp_path):
    raster, table, out = rasters.write(tmp_path / "a.tif", CELLS), tmp_path / "out.csv", tmp_path / "out.gpkg"
    layer = vectors.write(tmp_path / "a.gpkg", [box(5e5, 3_999_000, 501_000, 4e6)], epsg=32612, use=(TEXT, ["wood"]))
    noise = rasters.write(tmp_path / "noise.tif", np.arange(90_000, dtype="float32").reshape(300, 300))
    many = rasters.write(tmp_path / "many.tif", np.arange(9000, dtype="float32").reshape(90, 100))
    plain = rasters.write(tmp_path / "plain.tif", CELLS, transform=None, epsg=None)
    for arguments, words in [
        (["tabulate", raster, layer, table, "--a-field", "x"], "leave out --a-field"),
        (["tabulate", layer, raster, table, "--b-band", 2], "--b-band must be from 1 to 1"),
        (["tabulate", raster, plain, table], "is not georeferenced"),
        (["tabulate", raster, MAKERS["codes_beyond_a_double"](tmp_path)[0], table], "shorter codes"),
        (["tabulate", noise, raster, table], "more than 65535 distinct values"),
        (["tabulate", many, many, table, "--memory", 1], "raise --memory"),
        (["tabulate", many, many, table, "--report", tmp_path / "out.html"], "leave the report out"),
        (["tabulate", raster, raster, table, "--report", table], "end its name in .html"),
        (["tabulate", layer, layer, table, "--ignore", 1], "is for rasters"),
        (["zonal", raster, layer, out], "give the polygons of the zones first"),
        (["zonal", layer, layer, out], "with --field"),
        (["zonal", layer, layer, out, "--field", "kind"], "must be one of: use"),
        (["zonal", layer, raster, out, "--metric", "share"], "need each other"),
        (["zonal", layer, many, out], "give --no-shares"),
        (["apportion", layer, layer, out], "--count"),
        (["apportion", layer, layer, out, "--count", "use"], "'wood' is not a number"),
    ]:
        assert words in refused(*arguments), arguments


def test_an_ignored_class_that_no_cell_has_is_named(tabulate, tmp_path):
    path = rasters.write(tmp_path / "cover.tif", np.array([[1, 3]], "uint8"))
    assert tabulate(path, path, "--ignore", "3,77")[2]["warnings"] == [
        "--ignore lists classes that no measured cell has: 77"
    ]


@pytest.mark.parametrize("kind", [kind for kind in MAKERS if re.search("nodata|nan|mask|alpha|signed|lowest", kind)])
def test_a_raster_in_another_crs_keeps_its_nodata_and_masks(kind, tabulate, tmp_path):
    path, cells, valid = MAKERS[kind](tmp_path)
    # The same zone, 1,000 km further west.
    left, *rest = NORTH_UP
    crs = "+proj=tmerc +lon_0=-111 +k=0.9996 +x_0=1500000 +datum=WGS84"
    first = rasters.write(
        tmp_path / "first.tif",
        np.ones(cells.shape, "uint8"),
        transform=(left + 1e6, *rest),
        edit=lambda own: own.SetProjection(crs),
    )
    areas, _, report = tabulate(first, path)
    assert any("the CRSs differ" in text for text in report["warnings"])
    assert sorted(areas.values()) == sorted(900 * np.unique(cells[valid], return_counts=True)[1])
