"""v.quadrat.nearby in real GRASS, against brute force."""

import csv
import signal

import numpy as np
import pyproj
import pytest

from support.grass_signals import cancel_raster
from support.grass_vectors import add_table, contents, draw, records, said, select, table
from support.hosts import Grass, full_disk

MODULE = "v.quadrat.nearby"
RANDOM = np.random.default_rng(6)
# Whole coordinates in a small box, so that positions repeat and many lie on a border.
POINTS, SITES = RANDOM.integers(0, 20, (300, 2)), RANDOM.integers(-3, 23, (40, 2))
SPECIES = RANDOM.choice(np.array([None, "", "érable", "d'or", "oak", "Oak", "1", "ash"]), len(POINTS))
DAYS, SITE_DAYS, RADII = RANDOM.integers(1, 29, len(POINTS)), RANDOM.integers(1, 29, 40), RANDOM.integers(0, 7, 40)
AT_SITES = {"points": "trees", "sites": "plots", "output": "counted", "class_column": "species", "radius": 5}
IN_CELLS = {"sites": None, "output": None, "raster": "near"}


def put(grass, name, positions, columns=None, values=()):
    """Points with categories from 1, and a table if there are columns."""
    draw(grass, name, points=[(x, y, {1: [cat]}) for cat, (x, y) in enumerate(np.asarray(positions).tolist(), 1)])
    if columns:
        rows = zip(range(1, len(positions) + 1), *(np.asarray(own).tolist() for own in values))
        add_table(grass, name, f"cat integer, {columns}", list(rows))


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    """A location in international feet."""
    grass = Grass(tmp_path_factory.mktemp("forest"), "EPSG:2222")
    dates = [f"2020-02-{day:02}" for day in DAYS]
    put(grass, "trees", POINTS, "species text, seen date, day integer", (SPECIES, dates, DAYS))
    dates = [None, *(f"{day}/2/2020" for day in SITE_DAYS[1:])]
    columns = "reach double precision, visit text, day integer, below integer"
    put(grass, "plots", SITES, columns, ([None, *RADII[1:].tolist()], dates, SITE_DAYS, -RADII))
    return grass


def given(options):
    return {key: value for key, value in (AT_SITES | options).items() if value is not None}


def nearby(grass, ok=True, settings=None, **options):
    return said(grass(MODULE, "--overwrite", ok=ok, settings=settings, **given(options)))


def counted(grass):
    return [(row["count"], row["richness"]) for row in records(grass, "counted")]


def within(sites, radius, shape="disk", points=POINTS):
    """Whether each point is near each site."""
    dx, dy = (np.subtract.outer(np.asarray(sites)[:, axis], points[:, axis]) for axis in (0, 1))
    radius = np.reshape(radius, (-1, 1))
    return dx * dx + dy * dy <= radius * radius if shape == "disk" else np.maximum(abs(dx), abs(dy)) <= radius


def tally(near, classes=SPECIES):
    return [(row.sum(), len(set(classes[row]) - {None, ""})) for row in near]


@pytest.mark.parametrize("shape", [None, "square"])
def test_ties_and_null_and_text_classes(shape, forest):
    assert "300 points of 6 classes, by kd-tree" in nearby(forest, shape=shape)
    assert counted(forest) == tally(within(SITES, 5, shape or "disk"))
    (own_types, own_rows), (types, rows) = table(forest, "plots"), table(forest, "counted")
    assert types == own_types | {"count": "integer", "richness": "integer"}
    assert [row[:-2] for row in rows] == own_rows
    assert select(forest, "counted", "count") == [(str(row[-2]),) for row in rows]


def test_chosen_classes_and_a_radius_column_in_metres_among_feet(forest):
    log = nearby(forest, radius=None, radius_column="reach", units="meters", classes="érable,1,elm")
    assert "classes= lists 'elm'" in log
    assert "<plots@PERMANENT>: 1 of 40 lack" in log
    near = within(SITES, RADII / 0.3048) & ((SPECIES == "érable") | (SPECIES == "1"))
    assert counted(forest) == [(None, None), *tally(near)[1:]]


@pytest.mark.parametrize(
    ("options", "days"),
    [
        ({"time_column": "seen", "sites_time_column": "visit", "date_order": "dmy", "time_window": "72h"}, SITE_DAYS),
        ({"time_column": "seen", "time": "2020-02-10", "time_window": 3}, np.full(40, 10)),
        ({"time_column": "day", "time_window": 3}, SITE_DAYS),
    ],
)
def test_dates_and_numbers_as_times(options, days, forest):
    nearby(forest, **options)
    expected = tally(within(SITES, 5) & (abs(np.subtract.outer(days, DAYS)) <= 3))
    assert counted(forest) == [(None, None) if "date_order" in options else expected[0], *expected[1:]]


def test_a_tolerance_follows_a_moving_window(forest):
    assert "by skip-quadtree" in nearby(forest, time_column="day", time_window=3, tolerance=0.4)
    in_time, found = abs(np.subtract.outer(SITE_DAYS, DAYS)) <= 3, np.array(counted(forest))
    inner, outer = (np.array(tally(within(SITES, radius) & in_time)) for radius in (5, 7))
    assert ((inner <= found) & (found <= outer)).all()


def test_a_tolerance_without_classes_and_a_name_that_is_taken(forest):
    nearby(forest)
    assert "by quadtree" in nearby(forest, sites="counted", output="again", class_column=None, tolerance=0.4)
    rows = records(forest, "again")
    assert list(rows[0])[-3:] == ["count", "richness", "count_2"]
    assert all(row["count"] <= row["count_2"] <= most for row, most in zip(rows, within(SITES, 7).sum(1)))


def test_categories_that_are_shared_several_or_missing(forest):
    draw(forest, "few", points=[(0, 0, {2: [1, 2]}), (1, 0, {2: [2]}), (2, 0, {2: [2]}), (0, 0, {1: [5]})])
    sites = [(0, 0, {1: [1, 2]}), (9, 9, {1: [1]}), (0, 0, {1: [1]}), (0, 0, {})]
    draw(forest, "shared", points=sites, height=7)
    add_table(forest, "shared", "cat integer, reach integer", [(1, 0), (2, 2)])
    log = nearby(forest, points="few", layer=2, sites="shared", class_column="cat", radius=None, radius_column="reach")
    assert "Left out 1 of the points of <few@PERMANENT>" in log
    assert "Gave 2 of the points a new category" in log
    assert table(forest, "counted")[1] == [(1, 0, 1, 1), (2, 2, 3, 2), (3, 0, 0, 0), (4, None, None, None)]
    assert forest("v.category", input="counted", option="print").stdout.split() == ["1/2", "3", "1", "4"]
    assert "9|9|7|3" in forest("v.out.ascii", input="counted").stdout


def test_empty_maps(forest):
    forest("v.edit", map="nothing", tool="create")
    assert "there are no points" in nearby(forest, points="nothing", class_column="cat")
    assert counted(forest) == [(0, 0)] * len(SITES)
    assert "has no points" in nearby(forest, sites="nothing")
    assert counted(forest) == []


def centres(xs, ys):
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def test_a_raster_of_oblong_cells_under_a_mask(forest):
    forest("g.region", w=-1, e=15, s=2.5, n=24.5, ewres=2, nsres=1)
    expected = np.array(tally(within(centres(range(0, 15, 2), range(24, 2, -1)), 5)))[:, 1].reshape(22, 8)
    forest("r.mapcalc", expression="MASK = if(row() == 9, null(), col() != 3)")
    expected[8], expected[:, 2] = -1, -1
    try:
        assert "WARNING" not in nearby(forest, **IN_CELLS)
    finally:
        forest("g.remove", "-f", type="raster", name="MASK")
    assert np.array_equal(forest.read("near"), expected)
    info = forest("r.info", "-e", map="near").stdout
    assert "Richness of trees in a disk of radius 5 map units" in info
    assert f"{MODULE} " in info
    assert "68:1:84" in forest("r.colors.out", map="near").stdout


def test_counts_in_many_strips_of_which_some_are_empty(forest):
    forest("g.region", w=-0.5, e=999.5, s=-569.5, n=1055.5, res=1)
    options = IN_CELLS | {"class_column": None, "time_column": "day", "time_window": 9}
    assert "WARNING" not in nearby(forest, **options, time=10, nprocs=2)
    expected = np.zeros((1625, 1000), int)
    near = within(centres(range(25), range(24, -6, -1)), 5) & (DAYS <= 19)
    expected[1031:1061, :25] = near.sum(1).reshape(30, 25)
    assert np.array_equal(forest.read("near"), expected)
    assert nearby(forest, **options, time=99).count("no point was found") == 1


def test_metres_across_the_antimeridian(tmp_path):
    grass = Grass(tmp_path, "EPSG:4326")
    points = np.random.default_rng(1).uniform((178, 60), (182, 62), POINTS.shape)
    cells = centres(np.arange(179.25, 181, 0.5), np.arange(61.75, 60, -0.5))
    points[:, 0] -= 360 * (points[:, 0] > 180)
    put(grass, "trees", points, "species text", [SPECIES])
    put(grass, "plots", cells - (360, 0) * (cells > 180))
    ends = np.broadcast_arrays(*cells.T[:, :, None], *points.T)
    expected = tally(pyproj.Geod(ellps="WGS84").inv(*ends)[2] <= 30_000)
    nearby(grass, radius=30_000, units="metres")
    assert counted(grass) == expected
    grass("g.region", w=179, e=181, s=60, n=62, res=0.5)
    nearby(grass, **IN_CELLS, radius=30_000, units="metres")
    assert grass.read("near").ravel().tolist() == [richness for _, richness in expected]
    assert "set units= to metres" in nearby(grass)


def test_real_stems(forest, data):
    with open(data / "points/scbi_stems_census3.csv") as file:
        stems = list(csv.DictReader(file))
    positions = np.array([(row["gx"], row["gy"]) for row in stems], float)
    species = np.array([row["sp"] for row in stems])
    put(forest, "stems", positions, "species text", [species])
    put(forest, "some", positions[::500])
    nearby(forest, points="stems", sites="some", radius=20)
    assert counted(forest) == tally(within(positions[::500], 20, points=positions), species)
    assert "raise memory=" in nearby(forest, ok=False, points="stems", class_column=None, memory=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "trees"}, "is an input"),
        ({"raster": "near"}, "mutually exclusive"),
        ({"radius": None}, "<radius> and <radius_column>"),
        ({"radius": -1}, "radius= must be a number from 0"),
        ({"class_column": "genus"}, "no column 'genus'"),
        ({"radius": None, "radius_column": "visit"}, f"feature 2 of <plots@PERMANENT>: '{SITE_DAYS[1]}/2/2020' is not"),
        ({"radius": None, "radius_column": "below"}, "a negative radius"),
        ({"time_column": "seen", "sites_time_column": "visit", "time_window": 1}, "set date_order= to dmy or mdy"),
        ({"time_column": "day", "time_window": "3h"}, "time_window= is in their unit"),
        (IN_CELLS | {"time_column": "day", "time_window": 1}, "needs time= for the cells"),
        (IN_CELLS | {"raster": "never", "tolerance": -1}, "tolerance= must be"),
    ],
)
def test_bad_input(options, message, forest):
    before = contents(forest)
    assert message in nearby(forest, ok=False, **options)
    assert contents(forest) == before
    assert not (forest.mapset / "cell/never").exists()


def test_a_full_disk_and_ctrl_c_keep_the_old_raster(forest):
    forest("g.region", w=0, e=20, s=0, n=20, res=1)
    nearby(forest, **IN_CELLS)
    old = forest.read("near")
    forest("g.region", res=0.001)
    assert "ERROR" in nearby(forest, ok=False, settings=full_disk(100_000), **IN_CELLS)
    cancel_raster(forest, forest.command(MODULE, "--overwrite", **given(IN_CELLS)), signal.SIGINT)
    forest("g.region", res=1)
    assert np.array_equal(forest.read("near"), old)
