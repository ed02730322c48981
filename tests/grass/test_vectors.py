"""The v.quadrat modules, installed as `make install-grass` does, in real GRASS."""

import copy
import csv
import io
import signal
import subprocess
import sys

import numpy as np
import pytest
import shapely
from osgeo import ogr
from shapely import box

from support import vectors
from support.grass_vectors import (
    add_table,
    contents,
    database,
    draw,
    load,
    pieces,
    said,
    select,
    table,
    topology,
    voronoi,
)
from support.hosts import Grass, full_disk, run
from support.paths import ROOT

OVERLAY, TABULATE, LOCATE = "v.quadrat.overlay", "v.quadrat.tabulate", "v.quadrat.locate"
INPUTS = {
    OVERLAY: {"ainput": "zones", "binput": "soils", "operator": "or"},
    TABULATE: {"ainput": "zones", "binput": "soils"},
    LOCATE: {"points": "wells", "polygons": "soils"},
}

# A lake with an island in it, a hole that touches the outline, two holes that touch, and a category in two parts.
ZONES = [
    shapely.Polygon(
        box(0, 0, 60, 90).exterior,
        [
            box(10, 10, 50, 40).exterior,
            [(0, 0), (8, 3), (3, 8)],
            box(9, 60, 19, 70).exterior,
            box(19, 70, 29, 80).exterior,
        ],
    ),
    shapely.MultiPolygon([box(20, 20, 30, 30), box(60, 0, 120, 45)]),
    box(60, 45, 120, 90),
]
SOILS = [cell for number, cell in enumerate(voronoi(1, 30, (5, -5, 105, 95))) if number % 7]
WELLS = np.random.default_rng(2).uniform(-10, 110, (300, 2)).tolist()
ZONE_COLUMNS = 'cat integer, name varchar(40), "order" double precision, people bigint, since date'
ZONE_ROWS = [
    (1, 'O\'Neil "x"); DROP TABLE zones; --', 0.1 + 0.2, 2**53 + 1, "2020-02-29"),
    (2, "=Zürich,\n北京", None, None, None),
    (3, None, -1e300, 0, None),
]


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    grass = Grass(tmp_path_factory.mktemp("vectors"), "EPSG:32633")
    load(grass, "zones", ZONES)
    add_table(grass, "zones", ZONE_COLUMNS, ZONE_ROWS)
    load(grass, "soils", SOILS)
    rows = [(cat, f"soil {cat % 4}") for cat in range(1, len(SOILS) + 1)]
    add_table(grass, "soils", "cat integer, NAME text", rows)
    draw(grass, "wells", points=[(x, y, {1: [cat]}) for cat, (x, y) in enumerate(WELLS, 1)])
    add_table(grass, "wells", 'id integer, name text, "group" integer', [(n, f"w{n}", -n) for n in range(1, 301)], "id")
    # The left square has two categories, the middle one has one in layer 2 only, and the right one has a third.
    squares = shapely.get_parts(shapely.union_all([box(x, 0, x + 10, 10).exterior for x in (0, 10, 20)]))
    draw(grass, "odd", squares, [(5, 5, {1: [8, 7]}), (15, 5, {2: [4]}), (25, 5, {1: [3]})], height=12)
    load(grass, "strip", [box(-5, 2, 35, 4)])
    draw(grass, "nothing")
    load(grass, "rows", [box(0, 2 * y, 400, 2 * y + 1) for y in range(200)])
    load(grass, "columns", [box(2 * x, 0, 2 * x + 1, 400) for x in range(200)])
    return grass


@pytest.fixture
def elsewhere(grass, tmp_path):
    """A session in a new mapset of the same location."""
    other = copy.copy(grass)
    other.mapset, other.env = grass.mapset.with_name(tmp_path.name), grass.env | {"GISRC": str(tmp_path / "gisrc")}
    other.mapset.mkdir()
    (other.mapset / "WIND").write_bytes((grass.mapset / "WIND").read_bytes())
    (tmp_path / "gisrc").write_text(
        f"GISDBASE: {grass.mapset.parents[1]}\nLOCATION_NAME: location\nMAPSET: {tmp_path.name}\n"
    )
    return other


def ours(grass, module, *flags, **options):
    output = {} if module == TABULATE else {"output": "ours"}
    return grass(module, "--overwrite", *flags, **INPUTS[module] | output | options)


def areas(found):
    return {pair: piece.area for pair, piece in found.items()}


def by_geos(a, b):
    """The union's pieces by categories."""
    return {
        tuple(None if number is None else number + 1 for number in pair): piece
        for pair, piece in vectors.union_by_geos(a, b).items()
        if piece.area > 1e-7
    }


def rows_of(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["a", "b", "area", "percent"]
    return [(a, b, float(area), float(percent)) for a, b, area, percent in rows]


@pytest.mark.parametrize(
    ("operator", "theirs"), [("and", "and"), ("union", "or"), ("not", "not"), ("symdiff", "xor"), ("identity", None)]
)
def test_overlay_equals_v_overlay_and_geos(operator, theirs, grass, tmp_path):
    assert "WARNING" not in said(ours(grass, OVERLAY, operator=operator))
    found, counts = pieces(grass, "ours", tmp_path), topology(grass, "ours")
    expected = by_geos(ZONES, SOILS)
    for pair, piece in found.items():
        assert shapely.symmetric_difference(shapely.make_valid(piece), expected[pair], grid_size=1e-7).area < 1e-4
    assert counts["centroids"] == sum(len(piece.geoms) for piece in found.values())
    assert len(table(grass, "ours")[1]) == len(found)
    if theirs:
        grass("v.overlay", "--overwrite", **INPUTS[OVERLAY] | {"operator": theirs, "output": "theirs"})
        assert areas(found) == pytest.approx(areas(pieces(grass, "theirs", tmp_path)))
        assert list(table(grass, "ours")[0]) == list(table(grass, "theirs")[0])
    else:
        assert found.keys() == {pair for pair in expected if pair[0]}


@pytest.mark.quick
def test_boundaries_run_from_node_to_node_and_gaps_get_no_centroid(grass):
    load(grass, "frame", [box(0, 0, 30, 30).difference(box(10, 10, 20, 20))])
    load(grass, "corner", [box(25, 25, 40, 40)])
    ours(grass, OVERLAY, ainput="frame", binput="corner")
    counts = topology(grass, "ours")
    assert [counts[key] for key in ("nodes", "boundaries", "centroids", "areas")] == [3, 5, 3, 4]


@pytest.mark.parametrize(("shift", "gap"), [(1e-4, 0), (1e-3, 1e-6)])
def test_borders_that_nearly_coincide(shift, gap, grass, tmp_path):
    cells = voronoi(3, 25, (5e5, 4e6, 5.1e5, 4.01e6))
    after = shapely.transform(cells, lambda xy: xy + shift * np.sin(xy[:, ::-1] * 1e3))
    # Rounding turns some of so narrow a gap into overlap, if its two sides have different vertices.
    before = shapely.buffer(cells, -gap, join_style="mitre")
    before = shapely.segmentize(before, np.linspace(200, 400, len(cells))) if gap else cells
    load(grass, "before", before)
    load(grass, "after", after)
    ours(grass, OVERLAY, ainput="before", binput="after")
    topology(grass, "ours")
    found, expected = areas(pieces(grass, "ours", tmp_path)), areas(by_geos(before, after))
    # A border may move by 1e-11 of the largest coordinate, and a cell has about 10 km of it.
    for pair in found.keys() | expected.keys():
        assert found.get(pair, 0) == pytest.approx(expected.get(pair, 0), abs=4e-5 * 1e4)


def test_vertices_on_the_other_maps_edges_leave_no_area_without_width(grass, tmp_path):
    random = np.random.default_rng(4)
    start = 70 + np.arange(200)[:, None] / 4 + random.uniform(0, 0.05, (200, 2))
    end = start + random.uniform(0.05, 0.2, (200, 2))
    corners = [start, np.c_[end[:, 0], start[:, 1]], end]
    plain = shapely.polygons(np.stack(corners, 1))
    load(grass, "plain", plain)
    load(grass, "dense", shapely.polygons(np.stack([*corners, start + (end - start) / 3], 1)))
    ours(grass, OVERLAY, ainput="plain", binput="dense")
    found = pieces(grass, "ours", tmp_path)
    assert topology(grass, "ours")["centroids"] == len(table(grass, "ours")[1]) == len(found)
    assert min(piece.area / piece.length for piece in found.values()) > 1e-13
    assert [found[cat, cat].area for cat in range(1, 201)] == pytest.approx(shapely.area(plain))


def test_attributes_keep_their_types_values_and_nulls(grass):
    ours(grass, OVERLAY, binput="strip")
    types, rows = table(grass, "ours")
    assert types == {
        "cat": "integer",
        "a_cat": "integer",
        "a_name": "varchar(40)",
        "a_order": "double precision",
        "a_people": "bigint",
        "a_since": "date",
        "b_cat": "integer",
    }
    assert {row[1:] for row in rows} == {
        (*ZONE_ROWS[0], 1),
        (*ZONE_ROWS[0], None),
        (*ZONE_ROWS[1], None),
        (*ZONE_ROWS[2], None),
        (None, None, None, None, None, 1),
    }


def test_areas_with_several_categories_or_none_in_a_3d_map(grass, tmp_path):
    log = said(ours(grass, OVERLAY, ainput="odd", binput="strip", operator="and"))
    assert "Left out 1 of the areas of <odd@PERMANENT>" in log
    assert "heights of <odd@PERMANENT> are dropped" in log
    assert areas(pieces(grass, "ours", tmp_path)) == {(3, 1): 20, (7, 1): 20, (8, 1): 20}
    assert topology(grass, "ours")["centroids"] == 2
    ours(grass, OVERLAY, ainput="strip", binput="odd", blayer=2, operator="and")
    assert areas(pieces(grass, "ours", tmp_path)) == {(1, 4): 20}


def test_an_empty_input_and_an_empty_result(grass, tmp_path):
    assert "<nothing@PERMANENT> has no areas" in said(ours(grass, OVERLAY, binput="nothing"))
    assert areas(pieces(grass, "ours", tmp_path)) == {(cat, None): zone.area for cat, zone in enumerate(ZONES, 1)}
    assert "WARNING" in said(ours(grass, OVERLAY, binput="zones", operator="xor"))
    assert topology(grass, "ours")["primitives"] == 0
    assert select(grass, "ours", "a_name,b_name") == []
    assert rows_of(ours(grass, TABULATE, ainput="nothing").stdout) == []
    assert "0 of 300 points" in said(ours(grass, LOCATE, polygons="nothing"))
    assert "0 of 0 points" in said(ours(grass, LOCATE, points="nothing"))


def test_grid_size_and_min_area(grass, tmp_path):
    log = said(ours(grass, OVERLAY, operator="identity", grid_size=2, min_area=30))
    topology(grass, "ours")
    polygons = shapely.get_parts(list(pieces(grass, "ours", tmp_path).values()))
    assert not (shapely.get_coordinates(polygons) % 2).any()
    assert shapely.area(polygons).min() >= 30
    assert "min_area= left out" in log


def test_title_and_history_and_the_region_and_mask_play_no_part(elsewhere, tmp_path):
    elsewhere("g.region", n=1, s=0, w=0, e=1, res=1)
    elsewhere("r.mapcalc", expression="MASK = null()")
    before = [(elsewhere.mapset / name).read_bytes() for name in ("WIND", "cell/MASK")]
    ours(elsewhere, OVERLAY, ainput="zones@PERMANENT", output=f"ours@{elsewhere.mapset.name}", nprocs=2, memory=20)
    assert [(elsewhere.mapset / name).read_bytes() for name in ("WIND", "cell/MASK")] == before
    assert areas(pieces(elsewhere, "ours", tmp_path)) == pytest.approx(areas(by_geos(ZONES, SOILS)))
    assert ("soil 1",) in select(elsewhere, "ours", "b_NAME")
    assert "Union of zones@PERMANENT and soils@PERMANENT" in elsewhere("v.info", "-e", map="ours").stdout
    assert f"COMMAND: {OVERLAY} " in elsewhere("v.info", "-h", map="ours").stdout


def test_a_database_for_each_map(elsewhere):
    elsewhere("db.connect", driver="sqlite", database="$GISDBASE/$LOCATION_NAME/$MAPSET/vector/$MAP/sqlite.db")
    ours(elsewhere, OVERLAY)
    ours(elsewhere, OVERLAY, binput="strip", operator="and")
    assert select(elsewhere, "ours", "a_cat,b_cat") == [("1", "1")]
    assert [path.name for path in elsewhere.mapset.glob("vector/*")] == ["ours"]


def test_dbf_tables_are_read_and_replaced(elsewhere):
    elsewhere("db.connect", driver="dbf", database="$GISDBASE/$LOCATION_NAME/$MAPSET/dbf/")
    elsewhere("g.copy", vector="soils,old_soils")
    elsewhere("g.copy", vector="soils,ours")
    assert "goes to SQLite" in said(ours(elsewhere, OVERLAY, binput="old_soils"))
    assert ("6", "soil 2") in select(elsewhere, "ours", "b_cat,b_NAME")
    assert [path.name for path in elsewhere.mapset.glob("dbf/*")] == ["old_soils.dbf"]


def test_linked_maps_work_unless_their_areas_overlap(grass, tmp_path):
    for name, second in (("apart", box(20, 0, 30, 10)), ("overlapping", box(5, 3, 15, 13))):
        path = vectors.write(
            tmp_path / f"{name}.gpkg", [box(0, 0, 10, 10), second], kind=ogr.wkbPolygon, use=(ogr.OFTString, ["p", "q"])
        )
        grass("v.external", input=path, output=name)
    ours(grass, OVERLAY, ainput="apart", binput="strip", operator="and")
    assert sorted(select(grass, "ours", "a_use")) == [("p",), ("q",)]
    assert "areas of one input overlap" in said(ours(grass, OVERLAY, ainput="overlapping", binput="strip", ok=False))


def test_an_invalid_area_is_repaired_skipped_or_refused(grass, tmp_path):
    bow = shapely.Polygon([(0, 0), (8, 8), (8, 0), (0, 4)])
    path = vectors.write(tmp_path / "bow.gpkg", [bow, box(20, 0, 21, 1)], kind=ogr.wkbPolygon)
    grass("v.external", "-o", input=path, output="bow")
    load(grass, "sheet", [box(-1, -1, 30, 30)])
    for policy, areas in (("repair", [shapely.make_valid(bow).area, 1]), ("skip", [1])):
        rows = rows_of(ours(grass, TABULATE, ainput="bow", binput="sheet", output="-", invalid=policy).stdout)
        assert [row[2] for row in rows] == pytest.approx(areas)
    for module, options in (
        (OVERLAY, {"ainput": "bow", "binput": "sheet"}),
        (LOCATE, {"polygons": "bow"}),
        ("v.quadrat.zonal", {"input": "sheet", "cover": "bow", "cover_column": "fid"}),
        ("v.quadrat.apportion", {"input": "bow", "target": "sheet", "counts": "fid"}),
    ):
        done = grass(module, **INPUTS.get(module, {}) | options, output="unmade", invalid="fail", ok=False)
        assert "set invalid= to repair or skip" in said(done)


def test_tabulate_by_column_equals_geos(grass, tmp_path):
    done = ours(grass, TABULATE, acolumn="NAME", bcolumn="name", output=tmp_path / "t.csv")
    assert "Areas are in square meters" in said(done)
    labels = {3: "", 2: f"'{ZONE_ROWS[1][1]}", 1: ZONE_ROWS[0][1]}
    expected = []
    for cat, label in labels.items():
        for kind in range(4):
            soils = [soil for number, soil in enumerate(SOILS, 1) if number % 4 == kind]
            if area := shapely.area(shapely.intersection(ZONES[cat - 1], soils)).sum():
                percent = 100 * area / ZONES[cat - 1].area
                expected.append((label, f"soil {kind}", pytest.approx(area), pytest.approx(percent)))
    assert rows_of((tmp_path / "t.csv").read_text()) == expected


def test_tabulate_by_category_to_standard_output(grass):
    rows = rows_of(ours(grass, TABULATE, ainput="strip", binput="odd", output="-").stdout)
    assert rows == [("1", cat, 20, 25) for cat in "378"]


def test_areas_in_latitude_and_longitude_equal_v_to_db(tmp_path):
    grass = Grass(tmp_path, "EPSG:4326")
    load(grass, "zones", [box(10, 50, 12, 52), box(12, 50, 12.5, 52)])
    load(grass, "soils", [box(11, 51, 13, 53)])
    done = ours(grass, TABULATE)
    assert "square meters on the ellipsoid" in said(done)
    ours(grass, OVERLAY, operator="and")
    lines = grass("v.to.db", "-p", "--quiet", map="ours", option="area", units="meters").stdout.split()
    theirs = [float(line.split("|")[1]) for line in lines]
    assert [row[2] for row in rows_of(done.stdout)] == pytest.approx(theirs, rel=1e-6)
    ours(grass, OVERLAY, operator="and", min_area=sum(theirs) / 2)
    assert select(grass, "ours", "a_cat") == [("1",)]


def test_locate_equals_v_what_vect_and_geos(grass):
    assert "WARNING" not in said(ours(grass, LOCATE))
    types, rows = table(grass, "ours")
    assert list(types) == ["id", "name", "group", "cat", "NAME_2"]
    under = [next((n for n, soil in enumerate(SOILS, 1) if shapely.contains_xy(soil, *well)), None) for well in WELLS]
    assert 0 < under.count(None) < len(WELLS)
    assert rows == [(n, f"w{n}", -n, cat, cat and f"soil {cat % 4}") for n, cat in enumerate(under, 1)]
    assert (
        grass("v.out.ascii", input="ours", precision=17).stdout
        == grass("v.out.ascii", input="wells", precision=17).stdout
    )
    draw(grass, "probes", points=[(x, y, {1: [cat]}) for cat, (x, y) in enumerate(WELLS, 1)])
    add_table(grass, "probes", "cat integer, soil text", [(n, None) for n in range(1, 301)])
    grass("v.what.vect", map="probes", column="soil", query_map="soils", query_column="NAME")
    assert select(grass, "ours", "id,NAME_2") == select(grass, "probes", "cat,soil")


def test_locate_on_borders_and_with_shared_missing_or_several_categories(grass):
    places = [(0, 5, [1]), (25, 5, [1]), (26, 5, [1]), (15, 5, [2, 5]), (20, 10, [])]
    draw(grass, "marks", points=[(x, y, {3: own}) for x, y, own in places], height=7)
    log = said(ours(grass, LOCATE, points="marks", points_layer=3, polygons="odd"))
    assert "Gave 3 of the points a new category" in log
    assert table(grass, "ours") == (
        {"cat": "integer", "cat_2": "integer"},
        [(1, 7), (2, None), (5, None), (6, 3), (7, 3)],
    )
    listed = grass("v.category", input="ours", option="print").stdout.split()
    assert listed == ["1", "6", "6", "2/5", "7"]
    assert "top=7" in grass("v.info", "-g", map="ours").stdout


def test_text_that_is_not_utf_8_and_a_category_without_a_row(grass):
    load(grass, "latin", [box(0, 0, 5, 5), box(5, 0, 10, 5), box(10, 0, 15, 5)])
    add_table(grass, "latin", "cat integer, name text", [(1, b"\xe4"), (2, b"\xf6")])
    with database(grass) as connection:
        connection.execute("UPDATE latin SET name = CAST(name AS text)")
    ours(grass, OVERLAY, ainput="latin", binput="strip", operator="and")
    assert [row[1:3] for row in table(grass, "ours")[1]] == [(1, "\udce4"), (2, "\udcf6"), (3, None)]
    done = ours(grass, TABULATE, ainput="latin", acolumn="name", binput="strip")
    assert [row[0] for row in rows_of(done.stdout)] == ["", r"\xe4", r"\xf6"]


@pytest.fixture(scope="module")
def faulty(grass):
    load(grass, "unbuilt", [box(0, 0, 1, 1)])
    (grass.mapset / "vector/unbuilt/topo").unlink()
    for name in ("twice", "lost"):
        load(grass, name, [box(0, 0, 1, 1)])
        add_table(grass, name, "cat integer", [(1,)])
    grass("v.external", input=vectors.write(grass.mapset / "keyless.shp", [box(0, 0, 1, 1)]), output="keyless")
    with database(grass) as connection:
        connection.executescript(
            "DROP TABLE lost; DROP TABLE twice; CREATE TABLE twice AS SELECT 1 AS cat UNION ALL SELECT 1;"
            "CREATE TABLE precious (value text)"
        )


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (OVERLAY, {"binput": "absent"}, "<absent> not found"),
        (OVERLAY, {"ainput": "unbuilt"}, "build it with v.build"),
        (OVERLAY, {"alayer": "roads"}, "has no layer 'roads'"),
        (OVERLAY, {"ainput": "twice"}, "one row for each category"),
        (OVERLAY, {"ainput": "lost"}, "check its table with v.db.connect"),
        (OVERLAY, {"ainput": "keyless"}, "import the map with v.import"),
        (OVERLAY, {"output": "soils"}, "<soils> is an input"),
        (OVERLAY, {"output": "2nd"}, "cannot name a vector map"),
        (OVERLAY, {"output": "Precious"}, "does not belong to the output"),
        (OVERLAY, {"grid_size": -1}, "grid_size= must be"),
        (OVERLAY, {"min_area": "nan"}, "min_area= must be a finite number"),
        (TABULATE, {"bcolumn": "1; DROP TABLE soils"}, "choose one of cat, NAME"),
        (TABULATE, {"output": "absent/t.csv"}, "cannot write 'absent/t.csv'"),
        (LOCATE, {"output": "wells"}, "<wells> is an input"),
        (LOCATE, {"memory": 0}, "memory= must be at least"),
    ],
)
def test_bad_options_change_nothing(module, options, message, grass, faulty, tmp_path):
    before = contents(grass)
    assert message in said(ours(grass, module, ok=False, settings={"cwd": tmp_path}, **options))
    assert contents(grass) == before


def test_a_full_disk_keeps_the_old_output(elsewhere, tmp_path):
    with database(elsewhere) as connection:
        connection.execute("CREATE TABLE ballast AS SELECT zeroblob(200000)")
    ours(elsewhere, OVERLAY)
    sizes = [(elsewhere.mapset / "vector/ours" / name).stat().st_size for name in ("coor", "sidx")]
    before = contents(elsewhere)
    # The disk fills in the geometry, in the topology and in the table.
    for size in (sizes[0] // 2, sizes[1] - 1, 100_000):
        assert "ERROR" in said(ours(elsewhere, OVERLAY, ok=False, settings=full_disk(size)))
        assert contents(elsewhere) == before

    (folder := tmp_path / "tables").mkdir()
    (old := folder / "t.csv").write_text("old")
    done = ours(elsewhere, TABULATE, ainput="rows", binput="columns", output=old, ok=False, settings=full_disk(100_000))
    assert f"cannot write '{old}'" in said(done)
    assert [(path, path.read_text()) for path in folder.iterdir()] == [(old, "old")]


def test_ctrl_c_keeps_the_old_map(elsewhere):
    ours(elsewhere, OVERLAY)
    before = contents(elsewhere)
    command = elsewhere.command(OVERLAY, "--overwrite", ainput="rows", binput="columns", operator="and", output="ours")
    with subprocess.Popen(command, env=elsewhere.env, stderr=subprocess.PIPE, text=True) as process:
        assert any("Writing boundaries" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "cancelled" in process.stderr.read()
    assert contents(elsewhere) == before


@pytest.mark.parametrize("module", sorted(path.name for path in ROOT.glob("plugin/grass/?.quadrat.*")))
def test_help_needs_no_library_and_there_is_a_manual_page(module, grass):
    env = grass.env | {"QUADRAT_LIBRARY": "/nowhere/libquadrat.so"}
    assert "nprocs" in run(module, "--help", env=env).stderr
    page = (grass.addons / f"docs/html/{module}.html").read_text()
    assert page.index("<b>memory</b>=") < page.index("<h2>DESCRIPTION</h2>") < page.index("</body>")


def test_sqlite_takes_a_database_on_a_windows_share(grass, tmp_path):
    script = """
import sqlite3, sys
from pathlib import PurePosixPath, PureWindowsPath
from quadrat_grass.vector.tables import sqlite_uri
print(*(sqlite_uri(PureWindowsPath(path)) for path in ("//server/share/a b.db", "C:/maps/100%?.db")))
sqlite3.connect(sqlite_uri(PurePosixPath(sys.argv[1])), uri=True).execute("CREATE TABLE made (a)")
"""
    env = grass.env | {"PYTHONPATH": f"{grass.addons}/etc/quadrat:{grass.env['PYTHONPATH']}"}
    # Linux takes two slashes for one, so this path has the form of a share's.
    printed = run(sys.executable, "-c", script, f"/{tmp_path}/é #1.db", env=env).stdout
    assert printed.split() == ["file:////server/share/a%20b.db", "file:///C:/maps/100%25%3F.db"]
    assert (tmp_path / "é #1.db").stat().st_size > 0
