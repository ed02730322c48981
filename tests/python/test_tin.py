"""`quadrat.tin`, against GEOS."""

import doctest

import geopandas
import numpy as np
import pandas
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray

from quadrat import QuadratError, QuadratWarning, tin
from support import surfaces
from support.surfaces import ORIGIN, as_set, delaunay, level, survey, write_2dm

BEFORE, AFTER, UTM = survey(1), survey(2), "EPSG:32633"
EXPECTED = surfaces.volumes(delaunay(BEFORE), delaunay(AFTER))


def frame(geometry, **columns):
    return geopandas.GeoDataFrame(columns, geometry=geometry, crs=UTM)


def test_the_example():
    assert doctest.testmod(tin) == (0, 3)


def test_every_kind_of_surface(tmp_path):
    assert tin.build(BEFORE, tmp_path / "a.qtin")["vertices"] == len(BEFORE)
    mesh = write_2dm(tmp_path / "a.2dm", delaunay(BEFORE))
    for given in (BEFORE.tolist(), np.asfortranarray(BEFORE), delaunay(BEFORE), tmp_path / "a.qtin", str(mesh)):
        assert tin.volume(given, AFTER)[:3] == pytest.approx(EXPECTED, rel=1e-9)
        assert as_set(tin.triangles(given)) == as_set(delaunay(BEFORE))
    for given in (frame(shapely.points(BEFORE)), frame(shapely.polygons(delaunay(BEFORE))).geometry):
        assert tin.volume(given, AFTER, crs=UTM)[:3] == pytest.approx(EXPECTED, rel=1e-9)
    both = frame(shapely.points(BEFORE[:, :2]), old=BEFORE[:, 2], new=BEFORE[:, 2] - 2)
    cut, fill, area, _ = tin.volume(both, both, z="old", b_z="new")
    assert (cut, fill) == pytest.approx((2 * area, 0))


def test_a_raster_and_points_in_another_crs():
    x, y = (start + np.arange(11) * 10.0 for start in ORIGIN[:2])
    ramp = xarray.DataArray(np.tile(np.arange(11) * 10, (11, 1)), {"y": y, "x": x}).rio.write_crs(UTM)
    with pytest.warns(QuadratWarning, match="heights stay as they are"):
        found = tin.volume(frame(shapely.points(level(20))).to_crs(4326), ramp.rio.write_nodata(100))
    assert found[:3] == pytest.approx((20_000, 245_000, 9000))
    with pytest.raises(QuadratError, match="different CRSs"):
        tin.volume(ramp, ramp.rio.write_crs(32634))


def test_zones_keep_their_rows_and_their_crs():
    zones = frame(surfaces.zones()[:2], area=["a", "b"]).set_axis([7, 3]).to_crs(4326)
    found = tin.volume(BEFORE, AFTER, zones, crs=UTM).zones
    expected = [surfaces.volumes(delaunay(BEFORE), delaunay(AFTER), zone) for zone in surfaces.zones()[:2]]
    np.testing.assert_allclose(found[["cut", "fill", "area_2"]], expected, 1e-6)
    assert found[zones.columns].equals(zones)


def test_heights_and_triangles_of_a_stored_surface(tmp_path):
    tin.build(frame(shapely.points(BEFORE)), path := tmp_path / "a.qtin")
    xy = survey(3, side=120)[:, :2]
    expected = surfaces.heights(delaunay(BEFORE), xy)
    np.testing.assert_allclose(tin.sample(path, xy), expected, 1e-10)
    np.testing.assert_allclose(tin.sample(path, frame(shapely.points(xy)).to_crs(4326)), expected, 1e-7)
    assert tin.sample(path, BEFORE[0, :2]).tolist() == [BEFORE[0, 2]]
    faces = tin.export(path)
    assert (faces.crs, as_set(surfaces.corners_of(faces.geometry))) == (UTM, as_set(delaunay(BEFORE)))
    np.testing.assert_allclose(faces["height"], tin.sample(path, faces.centroid), 1e-7)


def test_changes_in_every_form(tmp_path):
    tin.build(BEFORE, path := tmp_path / "a.qtin", crs=UTM)
    tin.edit(path, AFTER[:50])
    tin.edit(path, frame(shapely.points(AFTER[50:100])))
    tin.edit(path, dict(zip("xyz", AFTER[100:].T)))
    tin.edit(path, pandas.DataFrame(BEFORE[:10, :2], columns=["x", "y"]).assign(action="delete"))
    (x, y, _), (to_x, to_y, z) = BEFORE[10], BEFORE[0]
    report = tin.edit(path, [{"action": "move", "x": x, "y": y, "z": 1}, {"x": to_x, "y": to_y, "z": z}])
    assert report["changes"] == {"insert": 1, "move": 1, "delete": 0, "flip": 0}
    expected = as_set(delaunay(np.vstack([AFTER, BEFORE[11:], [(x, y, 1)], BEFORE[:1]])))
    assert as_set(tin.triangles(path)) == expected
    with pytest.raises(QuadratError, match=r"change 1, to delete .* raise tolerance"):
        tin.edit(path, {"action": ["delete"] * 2, "x": [x, x], "y": [y, y]})
    assert as_set(tin.triangles(path)) == expected


def test_refusals(tmp_path):
    tin.build(BEFORE, path := tmp_path / "a.qtin", crs=UTM)
    for call, words in [
        (lambda: tin.build(AFTER, path), "overwrite=True"),
        (lambda: tin.triangles(np.eye(4)), r"shape \(4, 4\)"),
        (lambda: tin.triangles([["a"] * 3]), "must be numbers"),
        (lambda: tin.triangles(np.vstack([BEFORE, BEFORE[:1] + np.array((0, 0, 1))])), "set duplicates to"),
        (lambda: tin.triangles(np.ma.masked_equal(BEFORE, BEFORE[3, 2])), "point 3 in surface has no height"),
        (lambda: tin.triangles(frame(shapely.points(BEFORE[:, :2]))), "heights with z"),
        (lambda: tin.triangles(BEFORE, z="z"), "leave out z"),
        (lambda: tin.triangles(tmp_path / "a.csv"), "a.csv.*.qtin, .2dm or .xyz"),
        (lambda: tin.sample(path, BEFORE), "rows of x and y"),
        (lambda: tin.sample(path, frame([shapely.multipoints(BEFORE)])), "several points"),
        (lambda: tin.volume(path, path, zones=[1]), "give a GeoDataFrame"),
        (lambda: tin.edit(path, {"x": [1, 2], "y": [1], "z": [1, 2]}), "differ in length"),
        (lambda: tin.edit(path, frame(shapely.points(AFTER)).to_crs(4326)), "another CRS"),
    ]:
        with pytest.raises(QuadratError, match=words):
            call()
