"""quadrat:nearby, quadrat:nearbyraster, quadrat:select and quadrat:thin."""

import time

import numpy as np
import pytest
import shapely
from osgeo import ogr
from qgis.core import QgsDistanceArea, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from support import rasters
from support.hosts import quadrat
from support.qgis_app import Recorder, desktop
from support.qgis_vectors import choice, output, refusal, rows, run, scratch, shapes
from support.vectors import read, write

pytestmark = pytest.mark.usefixtures("processing")

# Whole coordinates, so that positions repeat and many lie on a border.
RANDOM = np.random.default_rng(6)
XY, CENTRES = RANDOM.integers(0, 30, (1500, 2)), RANDOM.integers(-5, 35, (60, 2))
SPECIES = RANDOM.choice(np.array([None, "oak", "ash", "épicéa", *(f"s{n}" for n in range(40))]), len(XY))
SQUARE, DISK, METRES = 0, 1, 1


def points(xy, name="points", **settings):
    return scratch([at and shapely.Point(at) for at in np.array(xy, object).tolist()], name, "Point", **settings)


def records():
    return points(XY, sp=("string", SPECIES))


def stored_records(folder):
    return write(folder / "records.gpkg", shapely.points(XY), kind=ogr.wkbPoint, sp=(ogr.OFTString, SPECIES))


def nearby(of, sites, feedback=None, **parameters):
    return rows(output("nearby", None, None, feedback, POINTS=of, SITES=sites, **parameters))


def counts(*arguments, **parameters):
    return [row[-1] for row in nearby(*arguments, **parameters)]


def by_brute_force(centre, radius, shape=DISK, among=True):
    offsets = np.abs(XY - centre)
    inside = among & ((offsets**2).sum(1) <= radius**2 if shape == DISK else offsets.max(1) <= radius)
    return inside.sum(), len(set(SPECIES[inside]) - {None})


@pytest.mark.parametrize("shape", [SQUARE, DISK])
@pytest.mark.parametrize("radius", [0, 5])
def test_ties_and_null_classes(shape, radius):
    feedback = Recorder()
    found = nearby(records(), points(CENTRES), feedback, CLASS_FIELD="sp", RADIUS=radius, SHAPE=shape)
    assert found == [by_brute_force(centre, radius, shape) for centre in CENTRES]
    assert any(line.startswith("Points: 1500; classes: 43; answered by: ") for line in feedback.log)
    assert (feedback.warnings, feedback.percentages) == ([], sorted(feedback.percentages))


def test_chosen_classes_in_the_default_disk():
    feedback, among = Recorder(), (SPECIES == "oak") | (SPECIES == "épicéa")
    found = nearby(records(), points(CENTRES), feedback, CLASS_FIELD="sp", CLASSES="oak,épicéa,yew", RADIUS=5)
    assert found == [by_brute_force(centre, 5, among=among) for centre in CENTRES]
    assert "'Only these classes' lists 'yew'" in feedback.warnings[0]


def test_a_tolerance_stays_between_the_two_disks():
    found = nearby(records(), points(CENTRES), CLASS_FIELD="sp", RADIUS=8, TOLERANCE=0.25)
    inner, outer = (np.array([by_brute_force(centre, radius) for centre in CENTRES]) for radius in (8, 10))
    assert ((inner <= found) & (found <= outer)).all()


def test_a_tolerance_follows_a_moving_window():
    days, feedback = np.arange(len(XY)) % 30, Recorder()
    layer = points(XY, sp=("string", SPECIES), day=("integer", days.tolist()))
    options = {"CLASS_FIELD": "sp", "RADIUS": 8, "TOLERANCE": 0.25, "TIME_FIELD": "day", "TIME_WINDOW": "2"}
    found = np.array([row[-2:] for row in nearby(layer, layer, feedback, **options)])
    inner, outer = (
        np.array([by_brute_force(at, radius, among=abs(days - day) <= 2) for at, day in zip(XY, days)])
        for radius in (8, 10)
    )
    assert ((inner <= found) & (found <= outer)).all()
    assert any(line.endswith("answered by: skip-quadtree") for line in feedback.log)


@pytest.mark.parametrize("field", [None, "sp"])
def test_thinning_keeps_the_first_points_that_are_far_enough_apart(field):
    kept, feedback = [], Recorder()
    for at in range(len(XY)):
        rivals = [own for own in kept if not field or SPECIES[own] == SPECIES[at]]
        kept += [at] * all(((XY[rivals] - XY[at]) ** 2).sum(1) >= 25)
    result = output("thin", None, None, feedback, POINTS=records(), DISTANCE=5, CLASS_FIELD=field)
    assert (rows(result), shapes(result)) == ([(name,) for name in SPECIES[kept]], list(shapely.points(XY[kept])))
    assert (f"Kept: {len(kept)}" in feedback.log, feedback.warnings) == (True, [])


def test_thinning_in_metres_across_180_degrees(tmp_path):
    layer = points([(179.999, 0), None, (-179.999, 0)], crs="EPSG:4326", label=("string", ["a", "b", "c"]))
    kept = [rows(output("thin", None, POINTS=layer, DISTANCE=distance, UNITS=METRES)) for distance in (222, 223)]
    assert kept == [[("a",), ("c",)], [("a",)]]
    assert "'Distance' must be a number from 1e-100" in refusal(tmp_path, "thin", None, POINTS=layer, DISTANCE=0)


@pytest.mark.parametrize(("kind", "radii"), [("double", [5, 0, None, 5]), ("string", ["5", " 0", "", "5"])])
def test_a_site_without_a_radius_or_a_position_gets_null(kind, radii):
    sites = points([(9, 9), tuple(XY[0]), (9, 9), None], r=(kind, radii))
    found = [row[1:] for row in nearby(records(), sites, CLASS_FIELD="sp", RADIUS=1, RADIUS_FIELD="r")]
    assert found == [by_brute_force((9, 9), 5), by_brute_force(XY[0], 0), (None, None), (None, None)]


def test_points_are_brought_to_the_sites_crs():
    degrees = output("native:reprojectlayer", records(), TARGET_CRS="EPSG:4326")
    result = output("nearby", None, POINTS=degrees, SITES=points(CENTRES), CLASS_FIELD="sp", RADIUS=4.5)
    assert rows(result) == [by_brute_force(centre, 4.5) for centre in CENTRES]
    assert (result.crs().authid(), shapes(result)) == ("EPSG:32633", list(shapely.points(CENTRES)))


def test_metres_reach_across_180_degrees():
    lonlat = np.random.default_rng(1).uniform((179, 60), (181, 61), (80, 2))
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    ruler, places = QgsDistanceArea(), [QgsPointXY(*at) for at in lonlat]
    ruler.setEllipsoid("EPSG:7030")
    expected = [sum(ruler.measureLine(site, at) <= 40_000 for at in places) for site in places]
    layer = points(lonlat, crs="EPSG:4326")
    assert counts(layer, layer, RADIUS=40_000, UNITS=METRES) == expected


def test_metres_in_a_crs_of_feet():
    layer = points([(0, 0), (32, 0), (0, 33)], crs="EPSG:2264")
    assert counts(layer, layer, RADIUS=10, UNITS=METRES) == [2, 2, 1]


@pytest.mark.parametrize(
    ("kind", "moment", "settings"),
    [
        ("date", lambda day: QDate(2020, 2, day), {}),
        ("datetime", lambda day: QDateTime(QDate(2020, 2, day), QTime(9, 30)), {"TIME_WINDOW": "48h"}),
        ("string", lambda day: f"2020-02-{day:02}", {}),
        ("string", lambda day: f"{day}/2/2020", {"DATE_ORDER": 1}),
        ("string", lambda day: f"2/{day}/2020", {"DATE_ORDER": 2}),
        ("integer", lambda day: 1990 + day, {}),
    ],
)
def test_times_of_each_kind(kind, moment, settings):
    layer, feedback = points([(0, 0)] * 5, t=(kind, [*map(moment, (1, 3, 4, 20)), None])), Recorder()
    assert counts(layer, layer, feedback, **{"TIME_FIELD": "t", "TIME_WINDOW": "2"} | settings) == [2, 3, 2, 1, None]
    assert len(feedback.warnings) == 2


@pytest.fixture
def in_new_york(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("in_new_york")
def test_a_time_without_a_zone_is_in_utc():
    day = QDate(2020, 6, 1)
    noons = [QDateTime(day, QTime(12, 0)), QDateTime(day, QTime(14, 0), Qt.OffsetFromUTC, 7200)]
    layer, exactly = points([(0, 0)] * 2, t=("datetime", noons)), {"TIME_FIELD": "t", "TIME_WINDOW": "0"}
    assert counts(layer, points([(0, 0)]), TIME="2020-06-01T12:00Z", **exactly) == [2]
    sites = points([(0, 0)] * 2, seen=("string", ["2020-06-01 12:00", "2020-06-01 16:00"]))
    assert counts(layer, sites, SITES_TIME_FIELD="seen", **exactly) == [2, 0]


@pytest.mark.usefixtures("in_new_york")
def test_a_time_that_the_local_clocks_skip(tmp_path):
    layer = write(tmp_path / "a.geojson", ["POINT(0 0)"], t=(ogr.OFTDateTime, ["2020/03/08 02:30:00"]))
    ((moment, count),) = nearby(layer, layer, TIME_FIELD="t", TIME="2020-03-08 02:30", TIME_WINDOW="0")
    assert (moment.time(), count) == (QTime(2, 30), 1)


def test_selections_apply_to_both_layers():
    of, sites = records(), points(CENTRES)
    of.selectByExpression("sp = 'oak'")
    sites.selectByIds([3])
    found = nearby(choice(of, True), choice(sites, True), CLASS_FIELD="sp", RADIUS=20)
    assert found == [by_brute_force(CENTRES[2], 20, among=SPECIES == "oak")]


def test_empty_layers():
    nothing, site = points([], sp=("string", []), t=("date", [])), points([(0, 0)], t=("string", ["2020-01-01"]))
    assert nearby(nothing, site, CLASS_FIELD="sp", TIME_FIELD="t", TIME_WINDOW="36h") == [("2020-01-01", 0, 0)]
    assert nearby(records(), nothing) == []
    assert rows(output("select", None, POINTS=nothing, WINDOWS=scratch([shapely.box(0, 0, 1, 1)]))) == []
    assert rows(output("select", None, POINTS=records(), WINDOWS=scratch([]))) == []


def test_clashing_names_and_single_multipoints(tmp_path):
    sites = scratch(["MULTIPOINT Z((9 9 4))"], kind="MultiPointZ", Count=("string", ["x"]), richness=("integer", [7]))
    result = output("nearby", None, POINTS=records(), SITES=sites, CLASS_FIELD="sp", OUTPUT=tmp_path / "out.gpkg")
    assert result.fields().names() == ["fid", "Count", "richness", "count_2", "richness_2"]
    assert (rows(result), shapes(result)) == ([(1, "x", 7, 1500, 43)], shapes(sites))


TIMED = {"TIME_FIELD": "t", "TIME_WINDOW": "1"}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"CLASS_FIELD": "lost"}, "'plots' has no field 'lost'; choose from: t, r, word"),
        ({"CLASSES": "oak"}, "'Only these classes' needs 'Class field'"),
        ({"TIME_FIELD": "t"}, "'Time field' needs 'Time window'"),
        ({"TIME_WINDOW": "1"}, "'Time window' needs 'Time field'"),
        ({"TIME": "1"}, "'Time of every site' needs 'Time window'"),
        (TIMED | {"TIME": "1", "SITES_TIME_FIELD": "r"}, "not both"),
        (TIMED, "feature 2 of 'plots': '1/2/2020' may have the day or the month first; set 'Date order'"),
        (TIMED | {"DATE_ORDER": 1, "TIME_WINDOW": "soon"}, "'Time window' must be"),
        (TIMED | {"DATE_ORDER": 1, "SITES_TIME_FIELD": "r"}, "is a number, and other times are dates"),
        ({"RADIUS_FIELD": "word"}, "feature 2 of 'plots': 'far' is not a number"),
        ({"RADIUS_FIELD": "r"}, "a negative radius"),
        ({"TOLERANCE": 1e9}, "'Tolerance' must be"),
    ],
)
def test_bad_input_is_named_as_in_the_dialog(tmp_path, parameters, message):
    columns = {"t": ("string", ["2020-01-01", "1/2/2020"]), "r": ("double", [1, -1]), "word": ("string", ["1", "far"])}
    layer = points([(0, 0), (1, 1)], "plots", **columns)
    given = {"POINTS": layer, "SITES": layer, "OUTPUT": tmp_path / "out.gpkg"}
    assert message in refusal(tmp_path, "nearby", None, **given, **parameters)


def test_what_is_no_single_point_is_refused(tmp_path):
    pair = scratch(["MULTIPOINT((0 0), (1 1))"], "pairs", "MultiPoint")
    assert "feature 1 of 'pairs': it has several" in refusal(tmp_path, "nearby", None, POINTS=pair, SITES=records())
    assert "give a point layer" in refusal(tmp_path, "nearby", None, POINTS=records(), SITES=scratch([]))


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"CLASS_FIELD": "sp"}, ["--class-field", "sp"]),
        ({"EXTENT": "-3,20.5,1,12 [EPSG:32633]", "SHAPE": SQUARE}, ["--extent=-3,1,20.5,12", "--shape", "square"]),
    ],
)
def test_the_raster_is_the_commands(tmp_path, parameters, options):
    source, ours, theirs = stored_records(tmp_path), tmp_path / "ours.tif", tmp_path / "theirs.tif"
    # More rows than one batch has.
    run("nearbyraster", None, POINTS=source, RADIUS=2, CELL_SIZE=0.1, OUTPUT=ours, **parameters)
    quadrat("nearby", source, theirs, "--radius", 2, "--cell-size", 0.1, *options)
    assert np.array_equal(rasters.read(ours), rasters.read(theirs))
    one, other = map(rasters.describe, (ours, theirs))
    for key in ("coordinateSystem", "geoTransform", "bands", "metadata"):
        assert one[key] == other[key]


def test_the_raster_has_the_safeguards_of_others(tmp_path):
    source = stored_records(tmp_path)
    for parameters, message in [
        ({"OUTPUT": source}, "is the input"),
        ({"CELL_SIZE": 1e-6}, "raise 'Cell size'"),
        ({"POINTS": points([])}, "give 'Extent'"),
        ({"TIME_FIELD": "fid", "TIME_WINDOW": "1"}, "needs 'Time of every cell'"),
    ]:
        given = {"POINTS": source, "OUTPUT": tmp_path / "out.tif"} | parameters
        assert message in refusal(tmp_path, "nearbyraster", None, **given)


@pytest.mark.parametrize("percent", [5, 30])
def test_a_cancel_keeps_the_old_file(tmp_path, percent):
    old = stored_records(tmp_path)
    given = {"POINTS": records(), "SITES": records(), "OUTPUT": old}
    assert "cancelled" in refusal(tmp_path, "nearby", None, None, Recorder(percent), **given)


def test_a_cancel_stops_the_library_at_work(tmp_path):
    given = {"POINTS": records(), "CLASS_FIELD": "sp", "RADIUS": 9, "CELL_SIZE": 0.001, "OUTPUT": tmp_path / "out.tif"}
    started = time.monotonic()
    assert "cancelled" in refusal(tmp_path, "nearbyraster", None, None, Recorder(15), THREADS=1, **given)
    assert time.monotonic() - started < 10


def test_select_gives_the_commands_features(tmp_path):
    boxes = [shapely.box(*centre, *(centre + 9)) for centre in CENTRES[:20]]
    columns = {"sp": (ogr.OFTInteger, range(22)), "window": (ogr.OFTString, ["sheet"] * 22)}
    windows = write(tmp_path / "sheets.gpkg", [*boxes, None, shapely.Point(9, 9).buffer(5)], **columns)
    source, feedback, ours, theirs = stored_records(tmp_path), Recorder(), tmp_path / "a.gpkg", tmp_path / "b.gpkg"
    run(
        "select", None, None, feedback, POINTS=source, WINDOWS=windows, CLASS_FIELD="sp", CLASSES="oak,ash", OUTPUT=ours
    )
    quadrat("select", source, windows, theirs, "--class-field", "sp", "--classes", "oak,ash")
    (found, fields), (expected, expected_fields) = read(ours), read(theirs)
    # QGIS shows a GeoPackage's key as a field.
    assert all(row.pop("fid_2") == row["window"] for row in fields)
    assert (list(found), fields) == (list(expected), expected_fields)
    assert len(fields) > 50
    assert "1 windows of 'sheets' are not axis-aligned rectangles" in feedback.warnings[0]


def test_select_tests_in_the_windows_crs_and_keeps_the_points_own():
    degrees = output("native:reprojectlayer", records(), TARGET_CRS="EPSG:4326")
    result = output("select", None, POINTS=degrees, WINDOWS=scratch([shapely.box(2.5, 2.5, 9.5, 9.5)]))
    inside = ((XY > 2) & (XY < 10)).all(1)
    assert rows(result) == [(species, 1) for species in SPECIES[inside]]
    assert (result.crs(), shapes(result)) == (degrees.crs(), list(np.array(shapes(degrees))[inside]))


def test_earthquakes_through_qgis_process(qgis_profile, data, tmp_path):
    quakes, ours, theirs = data / "points/usgs_earthquakes_week.geojson", tmp_path / "a.gpkg", tmp_path / "b.gpkg"
    settings = {"CLASS_FIELD": "net", "RADIUS": 300_000, "TIME_FIELD": "time", "TIME_WINDOW": 86_400_000}
    qgis_profile.process("quadrat:nearby", POINTS=quakes, SITES=quakes, UNITS=METRES, OUTPUT=ours, **settings)
    options = [f"--{name.lower().replace('_', '-')}={value}" for name, value in settings.items()]
    quadrat("nearby", quakes, quakes, theirs, "--units=metres", *options)
    found, expected = ([row[-2:] for row in rows(QgsVectorLayer(str(path)))] for path in (ours, theirs))
    assert found == expected
    assert max(richness for _, richness in found) > 2


def test_results_load_with_a_style_on_the_desktop(qgis_profile, tmp_path):
    seen = desktop(qgis_profile, tmp_path, points=stored_records(tmp_path))
    assert (seen["cells"][0], seen["Counted sites"][0]) == ("paletted", "graduatedSymbol")
