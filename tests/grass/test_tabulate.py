"""Rasters, matrices and pages in r.quadrat.tabulate and v.quadrat.tabulate, in real GRASS."""

import numpy as np
import pytest
from shapely import LineString, box

from support.grass_landscape import AFTER, BEFORE, BOUNDS, CELL_AREA, DISTRICTS, NAMES, class_areas, landscape
from support.grass_vectors import add_table, cells_of, draw, load, said
from support.hosts import Grass, full_disk, quadrat, snapshot
from support.rasters import write

RASTERS, VECTOR = "r.quadrat.tabulate", "v.quadrat.tabulate"
INPUTS = {RASTERS: {"ainput": "before", "binput": "after"}, VECTOR: {"ainput": "districts", "raster": "before"}}


@pytest.fixture(scope="module")
def location(tmp_path_factory):
    grass = landscape(tmp_path_factory.mktemp("tabulate"))
    grass("r.category", map="before", rules="-", separator="pipe", settings={"input": "1|<b>Forêt</b>\n2|Water\n"})
    grass("r.colors", map="before", rules="-", settings={"input": "1 0:110:40\n5 255:255:255\n"})
    grass("r.mapcalc", expression="many = row() * 1000 + col()")
    draw(grass, "road", paths=[(LineString([BOUNDS[:2], BOUNDS[2:]]), {1: [1]})])
    return grass


@pytest.fixture
def grass(location):
    location("g.region", raster="before")
    return location


def ours(grass, module, *flags, **options):
    return grass(module, "--overwrite", *flags, **INPUTS[module] | options)


def by_r_stats(grass, maps="before,after"):
    lines = grass("r.stats", "-an", input=maps).stdout.splitlines()
    return [pytest.approx(tuple(map(float, line.split()))) for line in lines]


def areas(done):
    return [row[:3] for row in cells_of(done.stdout)[1]]


def test_two_rasters_equal_r_stats_and_numpy(grass):
    done = ours(grass, RASTERS)
    assert "WARNING" not in said(done)
    assert areas(done) == by_r_stats(grass)
    header, rows = cells_of(done.stdout)
    assert header == ["a", "b", "area", "percent"]
    assert [row[3] for row in rows] == pytest.approx([100 * np.mean(AFTER[a == BEFORE] == b) for a, b, *_ in rows])


def test_the_matrix_without_an_ignored_class(grass):
    header, rows = cells_of(ours(grass, RASTERS, "-w", ignore="3,5").stdout)
    assert header == ["a", "1", "2", "4"]
    assert rows == [(a, *(CELL_AREA * np.sum(AFTER[a == BEFORE] == b) for b in (1, 2, 4))) for a in (1, 2, 4)]


def test_the_region_and_the_mask_are_honoured_and_resampling_is_noticed(grass):
    grass("g.region", n="n-300", w="w+600")
    assert "WARNING" not in said(ours(grass, RASTERS))
    grass("g.region", w="w+10", e="e+10")
    assert "region resamples <before@PERMANENT>" in said(ours(grass, VECTOR))
    grass("g.region", res=70)
    grass("r.mask", raster="after", maskcats="1 thru 3")
    region, done, theirs = (grass.mapset / "WIND").read_text(), ours(grass, RASTERS), by_r_stats(grass)
    grass("r.mask", "-r")
    assert "run g.region align=after@PERMANENT" in said(done)
    assert areas(done) == theirs
    assert (grass.mapset / "WIND").read_text() == region


def test_areas_and_a_raster_equal_exactextract(grass):
    done = ours(grass, VECTOR, acolumn="name", ignore=2)
    expected = [
        pytest.approx((name, code, area, 100 * area / district.area), rel=1e-6)
        for name, district, found in zip(NAMES, DISTRICTS, class_areas(DISTRICTS))
        for code, area in found.items()
        if code != 2
    ]
    assert cells_of(done.stdout)[1] == expected


@pytest.mark.parametrize(("module", "flags"), [(RASTERS, []), (VECTOR, ["-w"])])
def test_the_page_has_the_labels_as_text_and_the_colours(module, flags, grass, tmp_path):
    ours(grass, module, *flags, output=tmp_path / "t.csv", report=tmp_path / "t.html")
    page = (tmp_path / "t.html").read_text()
    assert 'style="background:#006e28"></span>1 &lt;b&gt;Forêt&lt;/b&gt;' in page
    assert "2 Water" in page
    assert ("Gain" in page) == (module == RASTERS)


def test_classes_of_floating_point_maps_get_their_labels(grass, tmp_path):
    grass("r.mapcalc", "--overwrite", expression="halves = float(before) / 2")
    grass("r.category", map="halves", rules="-", separator="pipe", settings={"input": "0.4|0.6|Half\n0.9|1.1|One\n"})
    done = ours(grass, RASTERS, "-w", binput="halves", report=tmp_path / "t.html")
    assert cells_of(done.stdout)[0] == ["a", "0.5", "1", "1.5", "2", "2.5"]
    assert "0.5 Half" in (tmp_path / "t.html").read_text()
    assert "1 One" in (tmp_path / "t.html").read_text()


def test_names_of_classes_stay_text_in_the_matrix_and_the_page(grass, tmp_path):
    load(grass, "uses", [box(0, 0, 1, 1), box(1, 0, 3, 1)])
    add_table(grass, "uses", "cat integer, use text", [(1, "=1+1"), (2, "<script>,")])
    columns = {"acolumn": "use", "bcolumn": "use"}
    done = grass(VECTOR, "-w", ainput="uses", binput="uses", **columns, report=tmp_path / "t.html")
    assert cells_of(done.stdout) == (["a", "<script>,", "'=1+1"], [("<script>,", 2, 0), ("'=1+1", 0, 1)])
    assert "<script>" not in (tmp_path / "t.html").read_text()


def test_latitude_and_longitude_equal_r_stats_and_the_command(tmp_path):
    grass, grid = Grass(tmp_path, "EPSG:4326"), {"epsg": 4326, "transform": (10, 0.25, 0, 70, 0, -0.25), "nodata": 0}
    paths = [write(tmp_path / f"{name}.tif", cells, **grid) for name, cells in (("before", BEFORE), ("after", AFTER))]
    for path in paths:
        grass.load(path, path.stem)
    done = ours(grass, RASTERS)
    assert "square meters on the ellipsoid" in said(done)
    assert areas(done) == by_r_stats(grass)
    quadrat("tabulate", *paths, tmp_path / "t.csv")
    assert cells_of(done.stdout)[1] == [pytest.approx(row) for row in cells_of((tmp_path / "t.csv").read_text())[1]]
    load(grass, "districts", [box(5, 50, 40, 75)])
    assert [row[1:] for row in areas(ours(grass, VECTOR))] == by_r_stats(grass, "before")


def test_maps_that_do_not_meet_and_a_value_that_no_cell_has(grass):
    load(grass, "abroad", [box(0, 0, 1, 1)])
    done = ours(grass, VECTOR, ainput="abroad")
    assert "overlap" in said(done)
    assert areas(done) == []
    assert "ignore= lists" in said(ours(grass, RASTERS, ignore=77))


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (RASTERS, {"binput": "absent"}, "<absent> not found"),
        (RASTERS, {"ignore": 1.5}, "ignore="),
        (RASTERS, {"binput": "many"}, "leave the report out"),
        (RASTERS, {"report": "./t.csv"}, "are the same file"),
        (RASTERS, {"report": "absent/t.html"}, "cannot write 'absent/t.html'"),
        (RASTERS, {"output": "absent/t.csv"}, "cannot write 'absent/t.csv'"),
        (RASTERS, {"settings": full_disk(2000)}, "cannot write 't.html'"),
        (RASTERS, {"settings": full_disk(200)}, "cannot write 't.csv'"),
        (VECTOR, {"ainput": "road"}, "turn the raster <before@PERMANENT> into polygons"),
        (VECTOR, {"binput": "districts"}, "mutually exclusive"),
    ],
)
def test_a_failure_keeps_the_old_table_and_page(module, options, message, grass, tmp_path):
    files = {"output": "t.csv", "report": "t.html"}
    for name in files.values():
        (tmp_path / name).write_text("old")
    before, settings = snapshot(tmp_path), {"settings": options.get("settings", {}) | {"cwd": tmp_path}}
    assert message in said(ours(grass, module, ok=False, **files | options | settings))
    assert snapshot(tmp_path) == before
