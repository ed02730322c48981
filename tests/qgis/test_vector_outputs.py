"""Where the vector algorithms write, and what they leave when they cannot."""

import csv
import resource
import signal
from contextlib import contextmanager

import pytest
from osgeo import ogr
from qgis.core import (
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
)
from shapely import Point, box

from support.qgis_app import Recorder
from support.qgis_vectors import output, pieces, refusal, rows, run, scratch, squares
from support.vectors import BOW_TIE, field_types, numbered, read, write

pytestmark = pytest.mark.usefixtures("processing")


@pytest.fixture
def a(tmp_path):
    uses = (ogr.OFTString, ["forêt", "farm"])
    return write(tmp_path / "usos del año.gpkg", [box(0, 0, 4, 2), box(0, 2, 4, 4)], kind=ogr.wkbPolygon, use=uses)


@pytest.fixture
def b():
    return scratch([box(3, 1, 6, 3)], zone=("integer", [7]))


def table_in(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def tables(path):
    return {layer.GetName(): len(layer) for dataset in [ogr.Open(str(path))] for layer in dataset}


@pytest.mark.parametrize("name", ["out.gpkg", "résultat 1.shp", "out.geojson", "out.fgb", "out.sqlite", "out"])
def test_each_format(name, a, b, tmp_path):
    result = run("identity", a, b, INPUT_FIELDS=["use"], OUTPUT=tmp_path / name)["OUTPUT"]
    assert result == str(tmp_path / (name if "." in name else "out.gpkg"))
    found = {(row["use"], row["zone"], shape.area) for shape, row in zip(*read(result))}
    assert found == {("forêt", 7, 1), ("forêt", None, 7), ("farm", 7, 1), ("farm", None, 7)}
    assert not list(tmp_path.glob(".quadrat-*"))


def test_a_geopackage_numbers_its_own_fid_and_keeps_any_other(a, b, tmp_path):
    out = tmp_path / "out.gpkg"
    for destination in (out, table_in(out, "second")):
        assert [row[:3] for row in pieces("identity", a, b, OUTPUT=destination)] == [
            (1, "forêt", 7),
            (2, "forêt", None),
            (3, "farm", 7),
            (4, "farm", None),
        ]
    assert rows(output("locate", scratch([Point(1, 3)], kind="Point"), a, OUTPUT=out)) == [(1, 2, "farm")]
    texts = scratch([box(3, 1, 4, 2)], fid=("string", "x"), geom=("string", "y"))
    run("intersection", texts, b, OUTPUT=tmp_path / "texts.gpkg")
    assert list(field_types(tmp_path / "texts.gpkg")) == ["fid_2", "geom_2", "zone"]


def test_text_in_a_csv_is_never_a_formula(b, tmp_path):
    names = ["=SUM(A1)", 'é, "b"', "-5", None]
    source = scratch([box(3, 1, 4, 2)] * 4, **{"@kind": ("string(8)", names)})

    def cells(algorithm, **parameters):
        with open(
            run(algorithm, source, b, OUTPUT=tmp_path / "out.csv", **parameters)["OUTPUT"], encoding="utf-8"
        ) as file:
            return [row[0] for row in csv.reader(file)]

    assert cells("tabulate", INPUT_FIELD="@kind") == ["a", "", "-5", "'=SUM(A1)", 'é, "b"']
    assert cells("intersection") == ["'@kind", "'=SUM(A1)", 'é, "b"', "-5", ""]
    assert [row[0] for row in pieces("intersection", source, b, OUTPUT=tmp_path / "out.shp")] == names


def test_another_table_in_the_inputs_geopackage(a, b, tmp_path):
    assert len(pieces("union", a, b, OUTPUT=table_in(a, "pieces"))) == 5
    assert len(pieces("difference", f"{a}|layername=layer", b, OUTPUT=table_in(a, "pieces"))) == 2
    assert tables(a) == {"layer": 2, "pieces": 2}
    assert "self-intersection" in refusal(
        tmp_path, "union", b, scratch([BOW_TIE]), INVALID=2, OUTPUT=table_in(a, "pieces")
    )
    assert "cancelled" in refusal(tmp_path, "union", b, b, Recorder(cancel_at=20), OUTPUT=table_in(a, "pieces"))


def test_a_table_in_a_new_geopackage(a, b, tmp_path):
    destination = table_in(tmp_path / "new.gpkg", "pieces")
    assert "cancelled" in refusal(tmp_path, "union", a, b, Recorder(cancel_at=20), OUTPUT=destination)
    assert len(pieces("union", a, b, OUTPUT=destination)) == 5
    assert tables(tmp_path / "new.gpkg") == {"pieces": 5}


def test_a_shapefile_shortens_names_with_a_warning(b, tmp_path):
    source = scratch([box(3, 1, 4, 2)], population_2010=("integer", [1]), population_2020=("integer", [2]))
    assert pieces("intersection", source, b, feedback := Recorder(), OUTPUT=tmp_path / "out.shp") == [(1, 2, 7, 1)]
    assert "population_2020" in " ".join(feedback.warnings)


def test_appending_to_a_layer(a, b, tmp_path):
    path = write(tmp_path / "all.gpkg", [box(0, 0, 1, 1)], kind=ogr.wkbMultiPolygon, label=(ogr.OFTString, ["old"]))
    mapping = QgsRemappingSinkDefinition()
    mapping.addMappedField("label", QgsProperty.fromField("use"))

    def onto(layer):
        definition = QgsProcessingOutputLayerDefinition(f"ogr://{layer}|layername=layer")
        definition.setRemappingDefinition(mapping)
        return definition

    run("intersection", a, b, OUTPUT=onto(path))
    assert [row["label"] for row in read(path)[1]] == ["old", "forêt", "farm"]
    assert "is the input" in refusal(tmp_path, "intersection", a, b, OUTPUT=onto(a))


def test_destinations_that_are_refused(a, b, tmp_path):
    shapefile = numbered(tmp_path / "n.shp", [box(0, 0, 1, 1)])
    (tmp_path / "link.gpkg").symlink_to(a)
    (tmp_path / "folder.gpkg").mkdir()
    for destination in (a, tmp_path / "link.gpkg", table_in(a, "Layer"), shapefile, table_in(shapefile, "other")):
        assert "is the input" in refusal(tmp_path, "union", a, shapefile, OUTPUT=destination)
    assert "is a folder" in refusal(tmp_path, "union", a, b, OUTPUT=tmp_path / "folder.gpkg")
    assert "cannot write in" in refusal(tmp_path, "union", a, b, OUTPUT=tmp_path / "nowhere/out.gpkg")
    assert "use .gpkg" in refusal(tmp_path, "union", a, b, OUTPUT=tmp_path / "out.gpx")
    for name in ("out.fgb", "out.dbf", "out.shp"):
        assert "use .gpkg" in refusal(tmp_path, "tabulate", a, b, OUTPUT=tmp_path / name)
    assert "ogr:dbname=" in refusal(tmp_path, "union", a, b, OUTPUT=f"{a}|layername=pieces")


def test_side_files_of_the_old_output_go_with_it(a, b, tmp_path):
    for name in ("out.shp", "out.qix", "out.sbn", "out.gpkg", "out.gpkg-wal", "out.gpkg-journal"):
        (tmp_path / name).write_text("outdated")
    for name in ("out.shp", "out.gpkg"):
        run("union", a, b, OUTPUT=tmp_path / name)
    left = sorted(path.suffix for path in tmp_path.glob("out.*"))
    assert left == [".cpg", ".dbf", ".gpkg", ".prj", ".shp", ".shx"]


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
def test_replacing_an_output_that_is_still_open(extension, a, b, tmp_path):
    out = tmp_path / f"out.{extension}"
    first = output("union", a, b, OUTPUT=out)
    assert len(rows(first)) == 5
    assert len(pieces("difference", a, b, OUTPUT=out)) == 2


def test_progress_and_a_cancel_at_each_stage(a, b, tmp_path):
    layer, out = scratch(squares(35)), tmp_path / "out.shp"
    run("intersection", layer, layer, feedback := Recorder(), OUTPUT=out)
    assert feedback.percentages == sorted(feedback.percentages)
    assert {15, 30, 100} < set(feedback.percentages)
    for percent in (5, 20, 50, 100):
        assert "cancelled" in refusal(tmp_path, "union", layer, layer, Recorder(cancel_at=percent), OUTPUT=out)


@contextmanager
def full_disk(size):
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "fgb", "csv", "kml"])
@pytest.mark.parametrize("room", ["half", "all but a byte"])
def test_a_full_disk(extension, room, tmp_path):
    layer, out = scratch(squares(12), note=("string", ["words " * 20] * 144)), tmp_path / f"out.{extension}"
    run("intersection", layer, layer, OUTPUT=out)
    size = max(path.stat().st_size for path in tmp_path.iterdir())
    with full_disk(size // 2 if room == "half" else size - 1):
        said = refusal(tmp_path, "intersection", layer, layer, OUTPUT=out)
    assert f"cannot write '{out}'" in said
    assert "disk is full" in said


def test_no_room_for_the_attributes(b, tmp_path):
    layer = scratch(squares(12), note=("string", ["words " * 20] * 144))
    with full_disk(10_000):
        said = refusal(tmp_path, "intersection", layer, b)
    assert "TMPDIR" in said
