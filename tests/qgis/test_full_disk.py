"""The algorithms and models on a file system that fills: the output is whole, or the old one is kept."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from osgeo import ogr
from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
)

from support import disk_inputs, outputs, rasters, vectors
from support.disks import PAGE, PLENTY, fill_at_many_sizes
from support.qgis_app import Recorder
from support.qgis_vectors import run

pytestmark = pytest.mark.usefixtures("processing")

RICHNESS = "richness INPUT={cover} RADIUS=2 OUTPUT={out}"
OVERLAY = "intersection INPUT={zones} OVERLAY={zones} OUTPUT={out}"
HABITAT = "habitatnearprotectedareas PROTECTED={zones} NAME_FIELD=note COVER={cover} CLASSES=2 DISTANCE=99"
LAYERS = "gpkg", "shp", "fgb", "geojson", "csv", "gml", "kml", "sqlite", "tab", "xlsx", "ods"
CASES = [
    *((RICHNESS, f"cells.{extension}") for extension in ("tif", "img", "gpkg", "nc", "bil")),
    *((OVERLAY, f"out.{extension}") for extension in LAYERS),
    ("diversity INPUT={cover} RADIUS=2 OUTPUT={out}", "cells.tif"),
    ("nearbyraster POINTS={points} RADIUS=500 CELL_SIZE=10 OUTPUT={out}", "cells.tif"),
    ("tabulatezones INPUT={zones} OVERLAY={cover} OUTPUT={out}.csv REPORT={out}", "out.html"),
    ("zonal INPUT={zones} COVER={cover} OUTPUT={out}", "out.gpkg"),
    ("landscape INPUT={cover} LEVEL=2 OUTPUT={out}", "out.csv"),
    ("patches INPUT={cover} OUTPUT={out}", "cells.tif"),
    ("buildindex INPUT={zones} OUTPUT={out}", "out.qdx"),
    (HABITAT + " each:Surroundings=TEMPORARY_OUTPUT all:Totals={out}", "out.csv"),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """For the new output, and for the old."""
    return [disk_inputs.write(tmp_path_factory.mktemp("inputs") / "in", seed) for seed in (1, 2)]


def attempt(words, inputs, out, feedback=None, **others):
    algorithm, *settings = words.split()
    parameters = dict(setting.format(out=out, **inputs).split("=", 1) for setting in settings)
    try:
        run(algorithm, None, None, feedback, **parameters | others)
    except QgsProcessingException as error:
        return str(error)
    return None


@pytest.mark.parametrize(("words", "name"), CASES, ids=lambda case: case.split()[0])
def test_a_disk_that_fills(words, name, inputs, disk):
    out = disk.path / name
    fill_at_many_sizes(disk, lambda is_old: attempt(words, inputs[is_old], out), lambda: outputs.of(out), steps=4)


@pytest.mark.parametrize("name", ["out.gpkg", "out.sqlite"])
def test_a_table_among_others_is_replaced_whole_or_not_at_all(name, inputs, disk):
    out = disk.path / name
    assert attempt(OVERLAY, inputs[0], out) is None
    table = f"ogr:dbname='{out}' table=\"pieces\" (geom)"
    fill_at_many_sizes(
        disk,
        lambda is_old: attempt(OVERLAY, inputs[is_old], out, OUTPUT=table),
        lambda: outputs.of(out),
        contents=lambda: (sorted(disk.path.glob(".*")), outputs.of(out)),
    )
    assert [name for name, *_ in outputs.layers(out)] == ["out", "pieces"]


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.geojson"])
def test_an_append_is_whole_or_not_at_all(name, inputs, disk, tmp_path):
    (original := tmp_path / "original").mkdir()
    row = ["MULTIPOLYGON(((0 0, 1 0, 0 1, 0 0)))"]
    vectors.write(original / name, row, 32612, "out", kind=ogr.wkbMultiPolygon, label=(ogr.OFTString, ["old"]))
    mapping = QgsRemappingSinkDefinition()
    mapping.addMappedField("label", QgsProperty.fromField("note"))
    out = disk.path / name
    definition = QgsProcessingOutputLayerDefinition(f"ogr://{out}|layername=out")
    definition.setRemappingDefinition(mapping)

    def append(is_old):
        if is_old and out.suffix == ".gpkg" and out.exists():
            # QGIS may still have it open, with a journal.
            ogr.Open(str(out), 1).ExecuteSQL("DELETE FROM out WHERE label != 'old'")
        elif is_old:
            shutil.copytree(original, disk.path, dirs_exist_ok=True)
        if is_old:
            return None
        return attempt(OVERLAY, inputs[0], out, OUTPUT=definition)

    append(True)
    fill_at_many_sizes(disk, append, lambda: outputs.of(out), 4, lambda: (list(disk.path.glob(".*")), outputs.of(out)))


def test_a_disk_that_is_full_for_a_moment(disk, tmp_path):
    source, out = rasters.write(tmp_path / "in.tif", rasters.patches((2000, 600))), disk.path / "cells.tif"
    assert attempt(RICHNESS, {"cover": source}, out, MEMORY=2) is None
    before, feedback = disk.contents(), Recorder()
    feedback.progressChanged.connect(lambda percent: disk.leave(PAGE if 20 < percent < 70 else PLENTY))
    said = attempt(RICHNESS, {"cover": source}, out, feedback, MEMORY=2)
    # Some versions of GDAL do not report the failed write, and by the end the disk has room again.
    assert "disk is full" in said or "does not read back whole" in said
    assert disk.contents() == before


def test_a_creation_option_that_changes_results_is_refused(inputs, tmp_path):
    said = attempt(RICHNESS, inputs[0], tmp_path / "out.tif", CREATION_OPTIONS="COMPRESS=JPEG")
    assert "leave out any creation option that loses precision" in said
    assert not list(tmp_path.iterdir())


def test_tables_without_geometry_read_back(inputs, tmp_path):
    tabulate = "tabulatezones INPUT={zones} OVERLAY={cover} OUTPUT={out}"
    for name in ("out.sqlite", "out.kml", "out.xlsx", "out.gpkg"):
        assert attempt(tabulate, inputs[0], tmp_path / name) is None
    ((_, expected, _, _),) = outputs.layers(tmp_path / "out.gpkg")
    second = f"ogr:dbname='{tmp_path}/out.sqlite' table=\"second\""
    assert attempt(tabulate, inputs[0], None, OUTPUT=second) is None
    with closing(sqlite3.connect(tmp_path / "out.sqlite")) as database:
        for table in ("out", "second"):
            assert database.execute(f"SELECT count(*) FROM {table}").fetchone() == (len(expected),)


def test_a_models_table_may_be_named_as_a_shapefile(inputs, tmp_path):
    words = HABITAT + " each:Surroundings=TEMPORARY_OUTPUT all:Totals={out}"
    assert attempt(words, inputs[0], tmp_path / "totals.shp") is None
    ((_, features, _, _),) = outputs.layers(next(tmp_path.glob("totals.[sd][hb][pf]")))
    assert sorted(row["zone"] for row, _ in features) == ["inside", "near"]
