"""The models that ship in the plugin, through qgis_process, against exactextract and GEOS."""

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from qgis.core import QgsApplication, QgsVectorLayer
from shapely import box

from support import rasters, vectors
from support.qgis_app import Recorder, desktop
from support.qgis_areas import class_areas, metrics, moved, on_grid, records
from support.qgis_vectors import choice, mosaic, refusal, rows, run, scratch
from support.rasters import patches

pytestmark = pytest.mark.usefixtures("processing")

ZONES = on_grid(mosaic(4, count=9))
NAMES = [("north", "forêt", "=east")[number % 3] for number in range(len(ZONES))]
BOW_TIE = shapely.Polygon([(500_300, 3_998_500), (500_500, 3_998_700), (500_500, 3_998_500), (500_300, 3_998_700)])
# Two overlap, two are nearer than twice the distance, and one has two parts.
PARKS = {
    "a": [box(500_600, 3_999_000, 500_900, 3_999_300), BOW_TIE],
    "b": [box(500_800, 3_999_200, 501_100, 3_999_500)],
    "c": [box(501_300, 3_999_100, 501_700, 3_999_400)],
}


def named(path, shapes, names, epsg=32612):
    return vectors.write(path, shapes, epsg, kind=ogr.wkbMultiPolygon, name_1=(ogr.OFTString, names))


def by_name(path, field):
    """A layer's polygons, made valid and merged by name."""
    shapes, table = vectors.read(path)
    names = np.array([row[field] for row in table])
    return {name: shapely.union_all(shapely.make_valid(shapes[names == name])) for name in set(names.tolist())}


def table(path, key):
    found = records(QgsVectorLayer(str(path)))
    assert len({row[key] for row in found}) == len(found)
    return {row[key]: row for row in found}


@pytest.fixture(params=["generated", "new guinea"])
def study(request, tmp_path):
    """Zones, their name field, and land cover at two dates."""
    if request.param == "new guinea":
        data = request.getfixturevalue("data")
        covers = (data / f"landcover/newguinea_cci_{year}.tif" for year in (2001, 2015))
        return data / "polygons/newguinea_ecoregions.gpkg", "ECO_NAME", *covers
    before = (patches(classes=6, dtype="int16") - 3) * 311
    after = np.where(patches(seed=1) > 4, before, (patches(classes=7, dtype="int16", seed=2) - 3) * 311)
    covers = rasters.write(tmp_path / "a.tif", before, nodata=311), rasters.write(tmp_path / "b.tif", after, nodata=622)
    return named(tmp_path / "zones.gpkg", list(map(vectors.polygons_of, ZONES)), NAMES), "name_1", *covers


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("diversitybydistrict", "DISTRICTS NAME_FIELD COVER IGNORE zonal:Diversity"),
        ("changebyzone", "ZONES NAME_FIELD BEFORE AFTER matrix:Report transitions:Transitions zonal:Change"),
        ("habitatnearprotectedareas", "PROTECTED NAME_FIELD DISTANCE COVER CLASSES all:Totals each:Surroundings"),
        ("fragmentationbydistrict", "DISTRICTS NAME_FIELD BEFORE AFTER IGNORE result:Fragmentation"),
        ("protectedareabydistrict", "DISTRICTS NAME_FIELD PROTECTED result:Protection"),
    ],
)
def test_the_ids_the_help_and_the_steps(model, names):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"quadrat:{model}")
    assert [parameter.name() for parameter in algorithm.parameterDefinitions()] == names.split()
    assert {"ALG_DESC", *names.split()} <= set(algorithm.helpContent())
    assert algorithm.validate() == (True, [])
    assert {step.algorithmId().split(":")[0] for step in algorithm.childAlgorithms().values()} == {"native", "quadrat"}


@pytest.mark.parametrize(("epsg", "field"), [(32612, "name_1"), (4326, "class_area")])
def test_protected_area_by_district(epsg, field, qgis_profile, tmp_path):
    shapes = [*map(vectors.polygons_of, ZONES), box(0, 0, 9, 9)]
    zones = vectors.write(tmp_path / "zones.gpkg", shapes, 32612, **{field: (ogr.OFTString, [*NAMES, "far"])})
    parks = [park for own in PARKS.values() for park in own]
    protected = vectors.write(tmp_path / "utm.gpkg", parks, 32612, count=(ogr.OFTInteger, [None] * len(parks)))
    gdal.VectorTranslate(str(tmp_path / "parks.gpkg"), str(protected), dstSRS=f"EPSG:{epsg}", segmentizeMaxDist=10)
    given = {"DISTRICTS": zones, "NAME_FIELD": field, "PROTECTED": tmp_path / "parks.gpkg"}
    qgis_profile.process("quadrat:protectedareabydistrict", **given, **{"result:Protection": tmp_path / "out.gpkg"})
    land, found = shapely.union_all(shapely.make_valid(parks)), table(tmp_path / "out.gpkg", field)
    assert list(found["far"]) == ["fid", field, "protected_area", "share"]
    for name, district in by_name(zones, field).items():
        area = (district & land).area
        assert found[name]["protected_area"] == pytest.approx(area, 1e-5)
        assert found[name]["share"] == pytest.approx(area / district.area, 1e-5)


def test_diversity_by_district(study, qgis_profile, tmp_path):
    (zones, field, _, cover), out = study, tmp_path / "out.gpkg"
    given = {"DISTRICTS": zones, "NAME_FIELD": field, "COVER": cover, "IGNORE": "9,0", "zonal:Diversity": out}
    qgis_profile.process("quadrat:diversitybydistrict", **given)
    found, districts = table(out, field), by_name(zones, field)
    assert found.keys() == districts.keys()
    for name, areas in zip(districts, class_areas(cover, districts.values())):
        expected = metrics({code: area for code, area in areas.items() if code not in (0, 9)})
        assert {key: found[name][key] for key in expected} == pytest.approx(expected, rel=1e-6, abs=1e-8)


def test_change_by_zone(study, qgis_profile, tmp_path):
    zones, field, *covers = study
    outputs = {"zonal:Change": "zones.shp", "transitions:Transitions": "table.gpkg", "matrix:Report": "page.html"}
    given = {"ZONES": zones, "NAME_FIELD": field, "BEFORE": covers[0], "AFTER": covers[1]}
    qgis_profile.process("quadrat:changebyzone", **given, **{key: tmp_path / name for key, name in outputs.items()})
    before, after = (
        np.ma.masked_equal(rasters.read(path), rasters.describe(path)["bands"][0]["noDataValue"]) for path in covers
    )
    pairs = (before.astype("int32") + 2000) * 4000 + after + 2000
    shapes, change, expected = by_name(zones, field), table(tmp_path / "zones.shp", field), {}
    for name, areas in zip(shapes, class_areas(covers[0], shapes.values(), pairs)):
        own = {(name, code // 4000 - 2000, code % 4000 - 2000): area for code, area in areas.items()}
        whole, changed = sum(own.values()), sum(area for (_, a, b), area in own.items() if a != b)
        assert [change[name]["class_area"], change[name]["share"]] == pytest.approx([whole, changed / whole], rel=1e-6)
        expected |= own
    found = records(QgsVectorLayer(str(tmp_path / "table.gpkg")))
    areas = {(row["zone"], row["before"], row["after"]): row["area"] for row in found}
    assert areas == pytest.approx(expected, rel=1e-6, abs=0.1)
    assert all(row["percent"] == pytest.approx(100 * row["area"] / shapes[row["zone"]].area) for row in found)
    assert "Gains and losses" in (tmp_path / "page.html").read_text()


def test_change_between_other_grids_in_selected_zones(tmp_path):
    before = rasters.write(tmp_path / "a.tif", np.array([[1, 1, 2, 2]], "uint8"))
    later = (500_030, 15, 0, 4_000_000, 0, -15)
    after = rasters.write(tmp_path / "b.tif", np.array([[1, 1, 3, 3, 2, 2]] * 2, "uint8"), transform=later)
    zones = scratch([box(500_000, 3_999_970, 500_120, 4_000_000)] * 2, crs="EPSG:32612", code=("integer", [7, 8]))
    zones.selectByIds([2])
    outputs = dict.fromkeys(["zonal:Change", "transitions:Transitions"], "TEMPORARY_OUTPUT")
    given = {"ZONES": choice(zones, True), "NAME_FIELD": "code", "BEFORE": before, "AFTER": after} | outputs
    results = run("changebyzone", None, **given)
    assert records(results["zonal:Change"]) == [pytest.approx({"code": 8, "class_area": 2700, "share": 1 / 3})]
    found = [tuple(row.values()) for row in records(results["transitions:Transitions"])]
    assert found == [("8", 1, 1, 900, 25), ("8", 2, 2, 900, 25), ("8", 2, 3, 900, 25)]


def test_change_to_floats_in_another_crs_is_that_of_the_matrix(tmp_path):
    before, later = (
        rasters.write(tmp_path / "a.tif", patches(classes=3)),
        np.kron([[1, 2], [np.nan, 3]], np.ones((9, 9))),
    )
    degrees = {"transform": (-111.003, 2e-3, 0, 36.147, 0, -2e-3), "epsg": 4326}
    after = rasters.write(tmp_path / "b.tif", later.astype("float32"), **degrees)
    zones = scratch([box(-112, 36, -110, 37)], crs="EPSG:4326", code=("integer", [7]))
    outputs = dict.fromkeys(["zonal:Change", "transitions:Transitions"], "TEMPORARY_OUTPUT")
    results = run("changebyzone", None, ZONES=zones, NAME_FIELD="code", BEFORE=before, AFTER=after, **outputs)
    matrix = {(a, b): area for a, b, area, _ in rows(run("tabulaterasters", before, after)["OUTPUT"])}
    assert {(a, b): area for _, a, b, area, _ in rows(results["transitions:Transitions"])} == pytest.approx(
        matrix, 0.02
    )
    whole, changed = sum(matrix.values()), sum(area for (a, b), area in matrix.items() if a != b)
    assert rows(results["zonal:Change"]) == [pytest.approx((7, whole, changed / whole), 0.02)]


def check_habitat(qgis_profile, folder, given, parks, buffers):
    """`parks` and their `buffers` are by name, in the CRS of the cover."""
    outputs = {"each:Surroundings": folder / "each.gpkg", "all:Totals": folder / "all.gpkg"}
    qgis_profile.process("quadrat:habitatnearprotectedareas", **given, **outputs)
    inside = shapely.union_all(list(parks.values()))
    rings = {name: buffer - inside for name, buffer in buffers.items()}
    zones = rings | {"inside": inside, "near": shapely.union_all(list(rings.values()))}
    assert zones["near"].area < 0.99 * sum(ring.area for ring in rings.values())
    found = table(folder / "each.gpkg", given["NAME_FIELD"]) | table(folder / "all.gpkg", "zone")
    assert found.keys() == zones.keys()
    for name, areas in zip(zones, class_areas(given["COVER"], map(vectors.polygons_of, zones.values()))):
        whole, habitat = sum(areas.values()), sum(areas.get(int(code), 0) for code in given["CLASSES"].split(","))
        figures = [found[name][key] for key in ("class_area", "habitat_area", "share")]
        assert figures == pytest.approx([whole, habitat, habitat / whole], rel=3e-3), name


@pytest.mark.parametrize("epsg", [32612, 4326, 2223, 3857])
def test_habitat_is_within_metres_in_any_crs(epsg, qgis_profile, tmp_path):
    shapes = [moved(shapely.MultiPolygon(parts), "EPSG:32612", f"EPSG:{epsg}") for parts in PARKS.values()]
    given = {
        "PROTECTED": named(tmp_path / "parks.gpkg", shapes, list(PARKS), epsg),
        "NAME_FIELD": "name_1",
        "DISTANCE": 250.5,
        "COVER": rasters.write(tmp_path / "cover.tif", patches(classes=5), nodata=5),
        "CLASSES": "1,3",
    }
    parks = {name: shapely.union_all(shapely.make_valid(parts)) for name, parts in PARKS.items()}
    check_habitat(qgis_profile, tmp_path, given, parks, {name: park.buffer(250.5, 64) for name, park in parks.items()})


def test_forest_around_the_high_mountains_of_new_guinea(data, qgis_profile, tmp_path):
    cover, layer = data / "landcover/newguinea_cci_2015.tif", tmp_path / "parks.gpkg"
    where = "ECO_NAME LIKE '%sub-alpine%' OR ECO_NAME LIKE 'Huon%' OR ECO_NAME LIKE 'Vogelkop montane%'"
    gdal.VectorTranslate(str(layer), str(data / "polygons/newguinea_ecoregions.gpkg"), where=where)
    parks, crs = by_name(layer, "ECO_NAME"), gdal.Open(str(cover)).GetProjection()

    def buffer(part):
        centre = moved(part.centroid, crs, "+proj=longlat +ellps=WGS84")
        local = f"+proj=aeqd +lon_0={centre.x} +lat_0={centre.y} +ellps=WGS84"
        return moved(moved(part, crs, local).buffer(60_000, 64), local, crs)

    buffers = {name: shapely.union_all(list(map(buffer, shapely.get_parts(park)))) for name, park in parks.items()}
    given = {"PROTECTED": layer, "NAME_FIELD": "ECO_NAME", "DISTANCE": 60_000, "COVER": cover, "CLASSES": "2"}
    check_habitat(qgis_profile, tmp_path, given, parks, buffers)


def test_what_the_models_refuse(tmp_path):
    def said(model, **given):
        feedback = Recorder()
        return refusal(tmp_path, model, None, None, feedback, NAME_FIELD="name_1", **given) + " ".join(feedback.errors)

    cover, heights = (rasters.write(tmp_path / f"{step}.tif", patches() / step) for step in (1, 4))
    bare = named(tmp_path / "bare.shp", ZONES, NAMES, None)
    outputs = {"zonal:Change": tmp_path / "a.gpkg", "transitions:Transitions": tmp_path / "b.csv"}
    assert "must be whole numbers" in said("changebyzone", ZONES=bare, BEFORE=cover, AFTER=heights, **outputs)
    outputs = {"each:Surroundings": tmp_path / "a.gpkg", "all:Totals": tmp_path / "b.gpkg"}
    polar = named(tmp_path / "polar.shp", [box(0, 89.9, 10, 89.99)], ["ice"], 4326)
    for parks, words in ((bare, "the CRS that its coordinates are in"), (polar, "distance of a pole")):
        assert words in said("habitatnearprotectedareas", PROTECTED=parks, COVER=cover, CLASSES="1", **outputs)


def test_the_models_on_an_empty_layer(tmp_path):
    cover, empty = rasters.write(tmp_path / "cover.tif", patches()), scratch([], crs="EPSG:32612", n=("integer", []))
    given = {"NAME_FIELD": "n", "CLASSES": "1"} | dict.fromkeys(["COVER", "BEFORE", "AFTER"], cover)
    for model, layers, outputs in (
        ("diversitybydistrict", "DISTRICTS", ["zonal:Diversity"]),
        ("changebyzone", "ZONES", ["zonal:Change", "transitions:Transitions"]),
        ("habitatnearprotectedareas", "PROTECTED", ["each:Surroundings", "all:Totals"]),
        ("protectedareabydistrict", "DISTRICTS PROTECTED", ["result:Protection"]),
    ):
        empties = dict.fromkeys(layers.split(), empty)
        results = run(model, None, **given, **empties, **dict.fromkeys(outputs, "TEMPORARY_OUTPUT"))
        assert [records(results[name]) for name in outputs] == [[] for _ in outputs]


def test_the_models_run_and_open_in_the_designer_on_the_desktop(qgis_profile, tmp_path):
    zones = named(tmp_path / "zones.shp", ZONES[:3], NAMES[:3])
    seen = desktop(qgis_profile, tmp_path, zones=zones, cover=rasters.write(tmp_path / "cover.tif", patches()))
    styled = ("Zones", "Diversity", "Surroundings", "Fragmentation", "Landscape metrics")
    assert [seen[name][0] for name in styled] == ["graduatedSymbol"] * 5
    assert seen["designed"] == [
        "Land-use change by zone",
        "Diversity by district",
        "Fragmentation by district at two dates",
        "Habitat near protected areas",
        "Protected area by district",
    ]
    assert seen["unloaded"]
