"""v.quadrat.zonal and v.quadrat.apportion in real GRASS."""

import numpy as np
import pytest
import shapely
from osgeo import ogr
from shapely import box

from support import vectors
from support.grass_landscape import BEFORE, DISTRICTS, NAMES, class_areas, landscape, shannon
from support.grass_vectors import add_table, contents, draw, load, records, said, select, table, topology, voronoi
from support.hosts import Grass, quadrat
from support.rasters import write

ZONAL, APPORTION = "v.quadrat.zonal", "v.quadrat.apportion"
INPUTS = {
    ZONAL: {"input": "districts", "raster": "before"},
    APPORTION: {"input": "tracts", "target": "districts", "counts": "people"},
}
CELLS = voronoi(3, 20, shapely.total_bounds(DISTRICTS))
# The first tract is in two areas.
TRACTS = [shapely.MultiPolygon([CELLS[0], next(cell for cell in CELLS if cell.disjoint(CELLS[0]))])]
TRACTS += [cell for cell in CELLS if cell not in TRACTS[0].geoms]
PEOPLE = 100 * np.arange(1, len(TRACTS) + 1)
USES = ["a b", "a_b", "Forêt", 'x"); DROP TABLE districts; --', "北京", None]


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    grass = landscape(tmp_path_factory.mktemp("zones"))
    load(grass, "tracts", TRACTS)
    rows = [(cat, int(people), None if cat == 2 else cat / 8, USES[cat % 6]) for cat, people in enumerate(PEOPLE, 1)]
    add_table(grass, "tracts", "cat integer, people integer, code double precision, use text", rows)
    return grass


def ours(grass, module, *flags, **options):
    given = {key: value for key, value in (INPUTS[module] | {"output": "ours"} | options).items() if value is not None}
    return grass(module, "--overwrite", *flags, **given)


def test_zonal_of_a_raster_equals_exactextract(grass):
    assert "WARNING" not in said(ours(grass, ZONAL, classes="1,2", max_classes=10))
    rows = records(grass, "ours")
    for cat, (row, areas) in enumerate(zip(rows, class_areas(DISTRICTS)), 1):
        total = sum(areas.values())
        expected = {f"share_{code}": areas.get(code, 0) / total for code in range(1, 6)}
        expected |= {"class_area": total, "shannon": shannon(areas.values()), "majority": max(areas, key=areas.get)}
        expected |= {"relative_richness": 10 * len(areas), "richness_density": 1e6 * len(areas) / total}
        expected["share"] = expected["share_1"] + expected["share_2"]
        assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-6)
        assert (row["cat"], row["name"], row["code"]) == (cat, NAMES[cat - 1], 2**53 + cat)
    assert len(rows) == len(DISTRICTS)
    assert topology(grass, "ours") == topology(grass, "districts")
    assert f"COMMAND: {ZONAL} " in grass("v.info", "-h", map="ours").stdout


def test_chosen_metrics_without_shares(grass):
    ours(grass, ZONAL, "-s", metric="richness,majority-share", ignore="1,2")
    types, rows = table(grass, "ours")
    assert list(types.items())[3:] == [
        ("class_area", "double precision"),
        ("richness", "integer"),
        ("majority_share", "double precision"),
    ]
    assert [row[4] for row in rows] == [len(areas.keys() - {1, 2}) for areas in class_areas(DISTRICTS)]


def test_classes_of_any_text_give_legal_and_distinct_columns(grass):
    cover = {"raster": None, "cover": "tracts", "cover_column": "USE"}
    log = said(ours(grass, ZONAL, **cover, metric="majority,share", classes="Forêt,a b"))
    columns = ["share_a_b", "share_a_b_2", "share_Foret", "share_x_DROP_TABLE_districts_", "share__"]
    assert "The column for 'share_a_b' is share_a_b_2" in log
    assert "The column for 'share_北京' is share__" in grass("v.info", "-h", map="ours").stdout
    assert len(select(grass, "ours", ",".join(columns))) == len(DISTRICTS)
    for row, district in zip(records(grass, "ours"), DISTRICTS):
        shared = shapely.area(shapely.intersection(district, TRACTS))
        areas = np.bincount(np.arange(1, len(TRACTS) + 1) % 6, shared)[:5]
        assert [row[column] for column in columns] == pytest.approx(areas / areas.sum())
        assert row["share"] == pytest.approx(areas[[0, 2]].sum() / areas.sum())
        assert row["majority"] == USES[areas.argmax()]


def test_a_category_is_one_zone_and_the_copy_keeps_all_else(grass):
    squares = [box(x, 3_999_000, x + 300, 3_999_300) for x in (500_300, 500_600, 600_000)]
    borders = shapely.get_parts(shapely.union_all(shapely.boundary(squares)))
    layers = [{1: [1], 2: [5]}, {2: [5, 6]}, {2: [7]}]
    centroids = [(*square.centroid.coords[0], own) for square, own in zip(squares, layers)]
    draw(grass, "odd", borders, centroids, [(1, 2, {2: [9]})], height=4)
    add_table(grass, "odd", "id integer, Richness text", [(5, "five"), (9, "a point")], "id")
    grass("v.db.connect", map="odd", table="odd", key="id", layer="2/wards")
    log = said(ours(grass, ZONAL, "-s", input="odd", layer="wards", metric="richness"))
    assert "invalid" not in log
    assert "in other layers than 2 are not copied" in log
    both, second = class_areas([shapely.union_all(squares[:2]), squares[1]])
    assert list(table(grass, "ours")[0]) == ["id", "Richness", "class_area", "richness_2"]
    assert table(grass, "ours")[1] == [
        (5, "five", pytest.approx(sum(both.values())), len(both)),
        (6, None, pytest.approx(sum(second.values())), len(second)),
        (7, None, 0, 0),
        (9, "a point", None, None),
    ]
    assert grass("v.db.connect", "-g", map="ours").stdout.startswith("2/wards|ours|id|")
    copy, own = (grass("v.out.ascii", input=name, layer=-1, format="standard").stdout for name in ("ours", "odd"))
    assert copy.partition("VERTI:")[2] == own.partition("VERTI:")[2]


def test_no_zones_and_a_class_that_none_holds(grass):
    draw(grass, "nothing")
    assert "has no areas" in said(ours(grass, ZONAL, input="nothing"))
    assert records(grass, "ours") == []
    assert "classes= lists '77', which no zone holds" in said(ours(grass, ZONAL, classes=77))


def test_apportion_equals_geos_and_keeps_the_total(grass):
    assert "WARNING" not in said(ours(grass, APPORTION, counts="PEOPLE", rates="code"))
    rows, cats = records(grass, "ours"), np.arange(1, len(TRACTS) + 1)
    assert list(rows[0]) == ["cat", "name", "code", "people", "code_2"]
    for row, district in zip(rows, DISTRICTS):
        shared = shapely.area(shapely.intersection(district, TRACTS))
        assert row["people"] == pytest.approx((PEOPLE * shared / shapely.area(TRACTS)).sum())
        assert row["code_2"] == pytest.approx(np.average(cats / 8, weights=shared * (cats != 2)))
    assert sum(row["people"] for row in rows) == pytest.approx(PEOPLE.sum())
    load(grass, "part", [DISTRICTS[0], box(0, 0, 1, 1)])
    assert "the rest lies outside them" in said(ours(grass, APPORTION, target="part"))
    assert table(grass, "ours")[1] == [(1, pytest.approx(rows[0]["people"])), (2, None)]


def test_linked_zones_are_refused(grass, tmp_path):
    path = vectors.write(tmp_path / "linked.gpkg", DISTRICTS, epsg=32612, kind=ogr.wkbPolygon)
    grass("v.external", input=path, output="linked")
    assert "import it with v.import" in said(ours(grass, ZONAL, input="linked", ok=False))


@pytest.mark.parametrize(("epsg", "step"), [(4326, 0.25), (2264, 100)])
def test_degrees_and_feet_equal_the_command(epsg, step, tmp_path):
    grass = Grass(tmp_path, f"EPSG:{epsg}")
    cover = write(tmp_path / "in.tif", BEFORE, nodata=0, epsg=epsg, transform=(10, step, 0, 70, 0, -step))
    grass.load(cover, "before")
    layers = {}
    for seed, name in enumerate(("districts", "tracts")):
        zones = voronoi(seed, 5, (10 + step, 70 - 50 * step, 10 + 80 * step, 70 - step))
        load(grass, name, zones)
        layers[name] = vectors.write(tmp_path / f"{name}.gpkg", zones, epsg, cat=(ogr.OFTInteger, range(1, 6)))
    quadrat("zonal", layers["districts"], cover, tmp_path / "zonal.gpkg")
    quadrat("apportion", layers["tracts"], layers["districts"], tmp_path / "apportion.gpkg", "--count", "cat")
    for module, options in ((ZONAL, {}), (APPORTION, {"counts": "cat"})):
        ours(grass, module, **options)
        _, theirs = vectors.read(tmp_path / f"{module.rpartition('.')[2]}.gpkg")
        assert records(grass, "ours") == [pytest.approx(row) for row in theirs]


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (ZONAL, {"raster": None}, "<raster> and <cover>"),
        (ZONAL, {"raster": None, "cover": "tracts", "ignore": 1}, "ignore= is for rasters"),
        (ZONAL, {"raster": None, "cover": "tracts", "output": "tracts"}, "<tracts> is an input"),
        (ZONAL, {"metric": "share"}, "the metric share and classes= need each other"),
        (ZONAL, {"max_classes": 0}, "max_classes= must be at least 1"),
        (ZONAL, {"raster": "many"}, "bins= or bin_width=, or else give -s"),
        (APPORTION, {"counts": None}, "choose fields in counts= or rates="),
        (APPORTION, {"rates": "1; DROP TABLE tracts"}, "choose one of cat, people, code, use"),
        (APPORTION, {"counts": "use"}, "is not a number; correct it in the field 'use'"),
    ],
)
def test_bad_options_change_nothing(module, options, message, grass):
    grass("r.mapcalc", "--overwrite", expression="many = row() * 1000 + col()")
    before = contents(grass)
    assert message in said(ours(grass, module, ok=False, **options))
    assert contents(grass) == before
