"""The algorithms on triangulated surfaces in QGIS, against GEOS."""

import numpy as np
import pytest
import shapely
from qgis.core import QgsMeshLayer, QgsVectorLayer

from support import rasters, surfaces, vectors
from support.qgis_app import Recorder
from support.qgis_vectors import output, refusal, rows, run, scratch, shapes
from support.surfaces import ORIGIN, as_set, delaunay, level, survey, write_2dm, write_csv

pytestmark = pytest.mark.usefixtures("processing")

BEFORE, AFTER = survey(1), survey(2)
EXPECTED = surfaces.volumes(delaunay(BEFORE), delaunay(AFTER))


def points(xyz, **settings):
    return scratch(shapely.points(xyz), kind="PointZ" if xyz.shape[1] == 3 else "Point", **settings)


def sums(results):
    return tuple(results[key] for key in ("CUT", "FILL", "AREA"))


def triangles(path):
    return as_set(surfaces.corners_of(shapes(output("tinexport", None, INPUT_FILE=path))))


@pytest.fixture
def stored(tmp_path):
    return run("tinbuild", points(BEFORE), OUTPUT=tmp_path / "site.qtin")["OUTPUT"]


def surface(name):
    return f"{name} {name}_FILE {name}_FIELD {name}_BAND"


def test_every_kind_of_surface(stored, tmp_path):
    mesh = write_2dm(tmp_path / "site.2dm", delaunay(BEFORE))
    for given, parameters in [
        (points(BEFORE), {}),
        (points(BEFORE[:, :2], level=("double", BEFORE[:, 2].tolist())), {"INPUT_FIELD": "level"}),
        (scratch(shapely.polygons(delaunay(BEFORE)), kind="PolygonZ"), {}),
        (QgsMeshLayer(str(mesh), "mesh", "mdal"), {}),
        (None, {"INPUT_FILE": mesh}),
        (None, {"INPUT_FILE": stored}),
    ]:
        assert sums(run("tinvolume", given, points(AFTER), **parameters)) == pytest.approx(EXPECTED, rel=1e-9)
    assert triangles(stored) == as_set(delaunay(BEFORE))
    assert output("tinexport", None, INPUT_FILE=stored).crs().authid() == "EPSG:32633"


def test_a_raster_and_points_in_another_crs(tmp_path):
    cells, transform = (
        np.tile(np.arange(11, dtype="float32") * 10, (11, 1)),
        (ORIGIN[0] - 5, 10, 0, ORIGIN[1] + 105, 0, -10),
    )
    ramp = rasters.write(tmp_path / "ramp.tif", -cells, cells, nodata=100, transform=transform, epsg=32633)
    plane, feedback = output("native:reprojectlayer", points(level(20)), TARGET_CRS="EPSG:4326"), Recorder()
    assert sums(run("tinvolume", plane, ramp, feedback, OVERLAY_BAND=2)) == pytest.approx((20_000, 245_000, 9000))
    assert "heights stay as they are" in feedback.warnings[0]
    other = rasters.write(tmp_path / "other.tif", cells, transform=transform, epsg=32634)
    assert "different CRSs" in refusal(tmp_path, "tinvolume", other, ramp)


def test_zones_through_qgis_process(qgis_profile, stored, tmp_path):
    zones = vectors.numbered(tmp_path / "lots.gpkg", surfaces.zones()[:2])
    after = vectors.write(tmp_path / "after.gpkg", shapely.points(AFTER))
    given = {"INPUT_FILE": stored, "OVERLAY": after, "ZONES": zones, "ZONES_INDEX": run("buildindex", zones)["OUTPUT"]}
    assert sums(qgis_profile.process("quadrat:tinvolume", **given, OUTPUT=tmp_path / "out.gpkg")) == pytest.approx(
        EXPECTED
    )
    expected = [surfaces.volumes(delaunay(BEFORE), delaunay(AFTER), zone) for zone in surfaces.zones()[:2]]
    found = [(row["cut"], row["fill"], row["area"]) for row in vectors.read(tmp_path / "out.gpkg")[1]]
    np.testing.assert_allclose(found, expected, 1e-9)


def test_heights_at_points(stored):
    xy = survey(3, side=120)[:, :2]
    result = output("tinsample", None, INPUT_FILE=stored, POINTS=points(xy, number=("integer", range(len(xy)))))
    numbers, found = np.array(rows(result), float).T
    np.testing.assert_allclose(found, surfaces.heights(delaunay(BEFORE), xy), 1e-10)
    assert (numbers.tolist(), shapes(result)) == (list(range(len(xy))), list(shapely.points(xy)))


def test_changes_from_points_and_from_a_table(stored, tmp_path):
    assert run("tinedit", None, INPUT_FILE=stored, CHANGES=points(AFTER))["OUTPUT"] == stored
    changes = [["delete", x, y, ""] for x, y, _ in BEFORE[1:].tolist()] + [["move", *BEFORE[0, :2].tolist(), 3]]
    table = QgsVectorLayer(str(write_csv(tmp_path / "changes.csv", changes, "action,X,Y,level")))
    run("tinedit", None, INPUT_FILE=stored, CHANGES=table, CHANGES_FIELD="level")
    assert triangles(stored) == as_set(delaunay(np.vstack([AFTER, [(*BEFORE[0, :2], 3)]])))
    assert "finds no vertex" in refusal(
        tmp_path, "tinedit", None, INPUT_FILE=stored, CHANGES=table, CHANGES_FIELD="level"
    )
    assert "another CRS" in refusal(
        tmp_path, "tinedit", None, INPUT_FILE=stored, CHANGES=points(AFTER, crs="EPSG:32634")
    )
    many = points(survey(7, 20_000) + np.array((0.0005, 0, 0)))
    assert "cancel" in refusal(
        tmp_path, "tinedit", None, feedback=Recorder(cancel_at=16), INPUT_FILE=stored, CHANGES=many
    )


def test_refusals(stored, tmp_path):
    def build(given, **parameters):
        return refusal(tmp_path, "tinbuild", given, **{"OUTPUT": tmp_path / "out.qtin"} | parameters)

    assert "give either 'Surface' or 'Surface, as a file'" in build(None)
    assert "field of heights" in build(points(BEFORE[:, :2]))
    assert "set 'Duplicate points' to" in build(points(np.vstack([BEFORE, BEFORE[:1] + np.array((0, 0, 1))])))
    assert "point or polygon layer" in build(scratch(["LINESTRING(0 0, 1 1)"], kind="LineString"))
    assert "has no fields" in build(None, INPUT_FILE=stored, INPUT_FIELD="z")
    assert "is the input" in build(None, INPUT_FILE=stored, OUTPUT=stored)
    assert "cancel" in build(points(BEFORE), feedback=Recorder(cancel_at=0))
