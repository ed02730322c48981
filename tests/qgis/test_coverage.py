"""quadrat:coverage in real QGIS, against counting cells and against GEOS."""

import csv

import pytest
import shapely
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from support.footprints import by_cells, colliding, lattice_boxes
from support.qgis_app import Recorder
from support.qgis_vectors import choice, refusal, rows, run, scratch, squares
from support.vectors import write

pytestmark = pytest.mark.usefixtures("processing")

BOXES, FIRST_DAY = lattice_boxes(8, 60, 4), QDate(2024, 2, 22)
RANGES = {"LOW_FIELDS": ["base", "start"], "HIGH_FIELDS": ["top", "end"]}
OWNERS = ["=A1", "Zoë", None] * 20


def totals(results):
    return {key: results[key.upper()] for key in ("measure", "sum", "overlap")}


def permits(kind="Polygon"):
    shapes = shapely.box(*BOXES[:, :2, 0].T, *BOXES[:, :2, 1].T) if kind == "Polygon" else [None] * len(BOXES)
    base, top = BOXES[:, 2].T.tolist()
    start, end = ([FIRST_DAY.addDays(day) for day in days] for days in BOXES[:, 3].T.tolist())
    ends = {"base": ("integer", base), "top": ("double", top), "start": ("date", start), "end": ("date", end)}
    return scratch(shapes, kind=kind, owner=("string", OWNERS), code=("string", [f"p{at}" for at in range(60)]), **ends)


def test_groups_and_pairs_in_four_dimensions():
    results = run("coverage", permits(), GROUP_BY="owner", ID_FIELD="code", PAIRS="TEMPORARY_OUTPUT", **RANGES)
    assert (totals(results), results["UNIT"]) == (by_cells(BOXES), "square metre x unit of base x day")
    assert rows(results["OUTPUT"]) == [(OWNERS[at], 20, *by_cells(BOXES[at::3]).values()) for at in (2, 0, 1)]
    assert rows(results["PAIRS"]) == [(f"p{a}", f"p{b}", shared) for a, b, shared in colliding(BOXES, OWNERS)] != []


def test_ranges_alone_and_groups_that_are_dates():
    assert totals(run("coverage", permits(), NO_GEOMETRY=True, **RANGES)) == by_cells(BOXES[:, 2:])
    results = run("coverage", permits("None"), GROUP_BY="start", **RANGES)
    first = BOXES[BOXES[:, 3, 0] == 0]
    assert rows(results["OUTPUT"])[0] == (FIRST_DAY, len(first), *by_cells(first[:, 2:]).values())
    assert "PAIRS" not in results


def test_a_selection_of_polygons_and_their_envelopes():
    disks = shapely.buffer(shapely.points([[0, 0], [1, 1], [5, 5], [0, 1]]), 1)
    layer = scratch(disks)
    layer.selectByIds([1, 2, 3])
    results, union = run("coverage", choice(layer, True)), shapely.union_all(disks[:3]).area
    assert rows(results["OUTPUT"]) == [pytest.approx((3, union, 3 * disks[0].area, 3 * disks[0].area - union))]
    results = run("coverage", choice(layer, True), ENVELOPES=True, PAIRS="TEMPORARY_OUTPUT")
    ((*ids, overlap),) = rows(results["PAIRS"])
    assert (results["MEASURE"], sorted(ids), overlap) == (11, [1, 2], 1)


def test_a_reversed_range_is_in_the_log():
    layer, log = scratch(squares(2), low=("double", [0, 0, 2, 0]), high=("double", [1, 1, 1, 1])), Recorder()
    assert run("coverage", layer, feedback=log, LOW_FIELDS=["low"], HIGH_FIELDS=["high"])["SUM"] == 3 * 2.25
    assert "reversed range, and left out (ids 3; the first has 'low' above 'high')" in log.warnings[0]


def test_a_failure_or_a_cancel_leaves_neither_table(tmp_path):
    files = {"OUTPUT": tmp_path / "table.csv", "PAIRS": tmp_path / "pairs.csv"}
    disk = scratch([shapely.Point(0, 0).buffer(1)])
    for layer, parameters, words in [
        (disk, {}, "set 'Use envelopes'"),
        (permits(), {"LOW_FIELDS": ["base"]}, "have 1 and 0 fields"),
        (permits(), {"LOW_FIELDS": ["code"], "HIGH_FIELDS": ["top"]}, "'p0' is neither a number nor a date"),
        (permits(), {"PAIRS": files["OUTPUT"]}, "give each its own"),
        (permits(), {"feedback": Recorder(cancel_at=15)}, "cancelled"),
    ]:
        assert words in refusal(tmp_path, "coverage", layer, **files | parameters)


def test_through_qgis_process_on_the_ellipsoid(qgis_profile, tmp_path):
    path = write(tmp_path / "in.gpkg", [shapely.box(-180, -90, 20, 90), shapely.box(0, -90, 180, 90)], 4326)
    files = {"OUTPUT": tmp_path / "table.gpkg", "PAIRS": tmp_path / "pairs.csv"}
    results, earth = qgis_profile.process("quadrat:coverage", INPUT=path, **files), 510_065_621_724_088
    assert (results["MEASURE"], results["UNIT"]) == (pytest.approx(earth, rel=1e-12), "square metre on the ellipsoid")
    assert rows(QgsVectorLayer(results["OUTPUT"]))[0][1:3] == (2, results["MEASURE"])
    (pair,) = csv.DictReader(files["PAIRS"].read_text().splitlines())
    assert (pair["a"], pair["b"], float(pair["overlap"])) == ("1", "2", pytest.approx(earth / 18))
