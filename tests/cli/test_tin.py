"""`quadrat tin`, against GEOS and known volumes."""

import csv
import json
import subprocess

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr, osr

from support import rasters, surfaces, vectors
from support.hosts import full_disk, quadrat
from support.paths import COMMAND
from support.surfaces import ORIGIN, as_set, delaunay, level, survey, write_2dm, write_csv

BEFORE, AFTER = survey(1), survey(2)
UTM = ["--crs", "EPSG:32633"]


def tin(*arguments):
    return json.loads(quadrat("tin", *arguments, "--json").stdout)


def sums(report):
    return tuple(report[key] for key in ("cut", "fill", "area"))


def exported(surface, *options):
    output = surface.with_name("triangles.gpkg")
    tin("export", surface, output, "--overwrite", *options)
    return surfaces.corners_of(vectors.read(output)[0])


@pytest.fixture
def before(tmp_path):
    return write_csv(tmp_path / "before.csv", BEFORE)


@pytest.fixture
def after(tmp_path):
    return write_csv(tmp_path / "after.csv", AFTER, "Easting,Northing,Elevation (m)")


@pytest.fixture
def stored(before):
    tin("build", before, before.with_suffix(".qtin"), *UTM)
    return before.with_suffix(".qtin")


def test_every_kind_of_surface_gives_the_volumes_of_geos(before, after, stored, tmp_path):
    expected, triangles = surfaces.volumes(delaunay(BEFORE), delaunay(AFTER)), delaunay(BEFORE)
    np.savetxt(tmp_path / "before.xyz", BEFORE, "%.3f")
    heights = {"level": (ogr.OFTReal, BEFORE[:, 2].tolist())}
    for given, *options in [
        (before,),
        (stored,),
        (tmp_path / "before.xyz",),
        (write_2dm(tmp_path / "before.2dm", triangles),),
        (vectors.write(tmp_path / "points.shp", shapely.points(BEFORE), kind=ogr.wkbPoint25D),),
        (vectors.write(tmp_path / "cloud.geojson", [shapely.multipoints(BEFORE), None]),),
        (vectors.write(tmp_path / "flat.gpkg", shapely.points(BEFORE[:, :2]), **heights), "--a-z", "level"),
        (vectors.write(tmp_path / "faces.gpkg", shapely.polygons(triangles[:, ::-1])),),
        (
            vectors.write(
                tmp_path / "tin.gpkg",
                [shapely.MultiPolygon(shapely.polygons(triangles)).wkt.replace("MULTIPOLYGON", "TIN")],
            ),
        ),
    ]:
        assert sums(tin("volume", given, after, *options)) == pytest.approx(expected, rel=1e-9), given
    assert sums(tin("volume", after, stored)) == pytest.approx((expected[1], expected[0], expected[2]), rel=1e-9)
    assert as_set(exported(stored)) == as_set(exported(before)) == as_set(triangles)


def test_zones_get_their_own_volumes(before, after, tmp_path):
    zones = vectors.numbered(tmp_path / "lots.gpkg", surfaces.zones())
    expected = [surfaces.volumes(delaunay(BEFORE), delaunay(AFTER), zone) for zone in surfaces.zones()[:2]] + [
        (0, 0, 0)
    ]
    quadrat("index", zones, tmp_path / "lots.qdx")
    for given in (zones, tmp_path / "lots.qdx"):
        report = tin("volume", before, after, "--zones", given, *UTM)
        np.testing.assert_allclose([sums(zone) for zone in report["by_zone"]], expected, 1e-9)
        assert ([zone["id"] for zone in report["by_zone"]], report["area_unit"]) == ([1, 2, 3], "square metre")
    gdal.VectorTranslate(str(tmp_path / "degrees.gpkg"), str(zones), dstSRS="EPSG:4326")
    tin("volume", before, after, tmp_path / "out.gpkg", "--zones", tmp_path / "degrees.gpkg", *UTM)
    rows = vectors.read(tmp_path / "out.gpkg")[1]
    np.testing.assert_allclose([sums(row) for row in rows], expected, 1e-6)
    assert [row["lots"] for row in rows] == [0, 1, 2]
    assert "zone 3: cut 0, fill 0, over 0\ncut " in quadrat("tin", "volume", before, after, "--zones", zones).stdout


def test_a_raster_is_the_surface_through_its_centres(tmp_path):
    x = (np.arange(11) * 10).astype("int16")
    cells, transform = np.tile(x, (11, 1)), (ORIGIN[0] - 5, 10, 0, ORIGIN[1] + 105, 0, -10)
    cells[0] = -9999

    def halve(dataset):
        dataset.GetRasterBand(2).SetScale(0.5)

    ramp = rasters.write(tmp_path / "ramp.tif", cells, cells, nodata=-9999, transform=transform, epsg=32633, edit=halve)
    plane = write_csv(tmp_path / "plane.csv", level(20))
    assert sums(tin("volume", plane, ramp)) == pytest.approx((200 * 90, 3200 * 90, 9000))
    assert sums(tin("volume", ramp, plane, "--a-band", 2)) == pytest.approx((900 * 90, 400 * 90, 9000))


def test_points_in_another_crs_are_reprojected_and_their_heights_kept(stored, tmp_path, refused):
    systems = [osr.SpatialReference() for _ in range(2)]
    for system, code in zip(systems, (32633, 4326)):
        system.ImportFromEPSG(code)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    degrees = np.array(osr.CoordinateTransformation(*systems).TransformPoints(AFTER.tolist()))
    moved = write_csv(tmp_path / "moved.csv", degrees, "lon,lat,height")
    report = tin("volume", stored, moved)
    assert sums(report) == pytest.approx(surfaces.volumes(delaunay(BEFORE), delaunay(AFTER)), rel=1e-6)
    assert "heights stay as they are" in report["warnings"][0]
    # On the central meridian, UTM's scale is 0.9996.
    own, planar = tin("volume", moved, moved), shapely.convex_hull(shapely.multipoints(AFTER)).area
    assert (own["area"], own["area_unit"]) == (pytest.approx(planar / 0.9996**2), "square metre on the ellipsoid")
    tin("build", moved, tmp_path / "moved.qtin")
    assert "different CRSs" in refused("tin", "volume", stored, tmp_path / "moved.qtin")
    assert "leave out --crs" in refused("tin", "volume", stored, stored, *UTM)


def test_heights_at_points(stored, before, tmp_path):
    xy = np.vstack([survey(3, side=120)[:, :2], BEFORE[:5, :2]])
    expected = surfaces.heights(delaunay(BEFORE), xy)
    write_csv(tmp_path / "checks.csv", [[*at, "=a"] for at in xy.tolist()] + [["", "", "lost"]], "x,y,height")
    report = tin("sample", stored, tmp_path / "checks.csv", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").open()))
    np.testing.assert_allclose([float(row["height_2"] or "nan") for row in rows], [*expected, np.nan], 1e-10)
    assert (report["located"], rows[0]["height"]) == (np.isfinite(expected).sum(), "'=a")
    tin("sample", before, vectors.write(tmp_path / "checks.gpkg", shapely.points(xy)), tmp_path / "out.gpkg")
    found = [row["height"] for row in vectors.read(tmp_path / "out.gpkg")[1]]
    np.testing.assert_allclose(np.array(found, float), expected, 1e-10)


def test_a_file_of_changes(stored, tmp_path):
    new, (x, y, _) = survey(4, 30, side=130), BEFORE[20]
    rows = [["Insert", *point, "", ""] for point in new.tolist()] + [
        ["delete", *at[:2], "", "", ""] for at in BEFORE[:20]
    ]
    changes = write_csv(tmp_path / "changes.csv", [*rows, ["move", x + 1e-4, y, 7.5, "", ""]], "action,x,y,z,to_x,to_y")
    report = tin("edit", stored, changes, "--tolerance", 0.001)
    points = np.vstack([new, [(x, y, 7.5)], BEFORE[21:]])
    assert (report["changes"], report["vertices"]) == ({"insert": 30, "move": 1, "delete": 20, "flip": 0}, len(points))
    assert as_set(exported(stored)) == as_set(delaunay(points))
    tin("edit", stored, vectors.write(tmp_path / "more.gpkg", shapely.points(AFTER)))
    assert as_set(exported(stored)) == as_set(delaunay(np.vstack([points, AFTER])))


def test_a_flip_and_a_move_from_a_spreadsheet(tmp_path):
    (tmp_path / "site.csv").write_text("x;y;z\n0;0;0\n4;-1;0\n8;0;0\n4;1;1,500\n5;5;0,5\n")
    tin("build", tmp_path / "site.csv", tmp_path / "site.qtin")
    (tmp_path / "changes.csv").write_text("Action;X;Y;To X;To Y\r\nflip;4;-1;4;1\r\nmove;4;1;4;1,25\r\n", "utf-16")
    tin("edit", tmp_path / "site.qtin", tmp_path / "changes.csv")
    assert frozenset([(0, 0, 0), (8, 0, 0), (4, 1.25, 1.5)]) in as_set(exported(tmp_path / "site.qtin"))


def test_bad_input_is_refused_and_changes_nothing(stored, before, tmp_path, refused):
    def table(text):
        (tmp_path / "bad.csv").write_text(text)
        return tmp_path / "bad.csv"

    def layer(*wkt):
        (tmp_path / "bad.gpkg").unlink(missing_ok=True)
        return vectors.write(tmp_path / "bad.gpkg", wkt)

    def build(given, *options):
        return refused("tin", "build", given, tmp_path / "out.qtin", *options)

    assert "1 in line 2 and 5 in line 5" in build(table("x,y,z\n0,0,1\n1,0,1\n0,1,1\n0,0,5\n"))
    assert tin("volume", tmp_path / "bad.csv", tmp_path / "bad.csv", "--duplicates", "mean")["area"] == 0.5
    assert "on one line" in build(table("x,y,z\n0,0,1\n1,1,1\n2,2,1\n"))
    assert "name one with --z: x, y, depth" in build(table("x,y,depth\n0,0,1\n"))
    assert "which of z, elevation" in build(table("x,y,z,elevation\n0,0,1,2\n"))
    assert "line 3 in" in build(table("x,y,z\n0,0,1\n1,1,\n"))
    assert "'high' is not a number" in build(table("x,y,z\n0,0,high\n"))
    assert "has no Z values; name the field of its heights with --z" in build(layer("POINT(0 0)"))
    assert "has no Z values" in build(layer("POINT M(0 0 1)"))
    assert "only the vertices of lines" in build(layer("LINESTRING Z(0 0 0, 1 1 1)"))
    assert "not a triangle" in build(layer("POLYGON Z((0 0 0, 1 0 0, 1 1 0, 0 1 0, 0 0 0))"))
    face = "POLYGON Z((0 0 0, 2 0 0, 0 2 0, 0 0 0))"
    assert "feature 1 overlaps feature 2" in build(layer(face, face.replace("2 0 0", "1 1 0")))
    assert "both points and triangles" in build(layer(face, "POINT Z(5 5 5)"))
    assert "leave out --band" in build(before, "--band", 1)
    assert "leave out --z" in build(stored, "--z", "z")
    assert "cannot write" in refused("tin", "export", stored, tmp_path / "out.csv")
    assert "--overwrite" in refused("tin", "build", before, stored)
    assert "the disk is full" in refused("tin", "build", before, stored, "--overwrite", **full_disk(20_000))
    assert "build a .qtin file" in refused("tin", "edit", before, before)
    assert "another CRS" in refused("tin", "edit", stored, table("lon,lat,z\n15,36,1\n"))
    assert "line 2 of" in refused("tin", "edit", stored, table("action,x,y\ninsert,1,2\n"))
    x, y, _ = BEFORE[np.argmin(np.hypot(*(BEFORE - ORIGIN - 50)[:, :2].T))]
    said = refused(
        "tin", "edit", stored, table(f"action,x,y,z,to_x,to_y\nmove,{x},{y},1,,\nmove,{x},{y},,{x + 40},{y}\n")
    )
    assert all(words in said for words in ("change 2", "would fold", "No change was made"))


def test_a_kill_at_any_moment_leaves_the_old_surface_or_the_new(tmp_path):
    path, plane = tmp_path / "site.qtin", write_csv(tmp_path / "plane.csv", level(0))
    tin("build", write_csv(tmp_path / "old.csv", survey(5, 3000)), path)
    changes, original = write_csv(tmp_path / "new.csv", survey(6, 1500) + np.array((0.0005, 0, 9))), path.read_bytes()
    old, blocks = sums(tin("volume", plane, path)), tin("edit", path, changes)["blocks_written"]
    new, seen = sums(tin("volume", plane, path)), set()
    for call, count in [("write", round(share * blocks) + 1) for share in np.linspace(0, 1, 9)] + [
        ("fdatasync", n) for n in range(1, 8)
    ]:
        path.write_bytes(original)
        trace = ["strace", "-f", "-o", "/dev/null", "-P", path, "-e", f"inject={call}:signal=KILL:when={count}"]
        done = subprocess.run(
            [*trace, COMMAND, "tin", "edit", path, changes, "--threads", "1"], capture_output=True, check=False
        )
        left = path.read_bytes()
        seen.add((done.returncode != 0, sums(tin("volume", plane, path))))
        assert path.read_bytes() == left
        tin("edit", path, changes)
        assert sums(tin("volume", plane, path)) == new
    assert {(True, old), (True, new)} <= seen <= {(True, old), (True, new), (False, new)}


def test_an_edit_on_a_full_disk_leaves_the_old_surface(stored, tmp_path):
    old, changes = (
        as_set(exported(stored)),
        write_csv(tmp_path / "new.csv", survey(6, 30_000) + np.array((0.0005, 0, 0))),
    )
    said = quadrat("tin", "edit", stored, changes, ok=False, **full_disk(stored.stat().st_size)).stderr
    assert ("the disk is full" in said, as_set(exported(stored))) == (True, old)


def test_the_published_elevations_against_geos(data, tmp_path):
    paths = [tmp_path / "fine.tif", tmp_path / "coarse.tif"]
    gdal.Warp(
        str(paths[0]),
        str(data / "dem/N44W072.hgt"),
        dstSRS="EPSG:32619",
        xRes=90,
        yRes=90,
        outputBounds=(315e3, 4902e3, 318.6e3, 4905.6e3),
    )
    gdal.Warp(str(paths[1]), str(paths[0]), xRes=130, yRes=170, resampleAlg="cubic", outputType=gdal.GDT_Float32)
    expected = surfaces.volumes(*map(exported, paths), origin=np.array([315e3, 4902e3, 0]))
    assert sums(tin("volume", *paths)) == pytest.approx(expected, rel=1e-9)


def test_a_row_of_totals_is_no_vertex_but_a_place_called_total_is(tmp_path):
    rows = [["a", 10, 10, 1], ["b", 20, 10, 2], ["c", 10, 20, 3]]
    for last, vertices in ((["Total", 40, 40, 6], 3), (["Total", 20, 20, 6], 4)):
        report = tin(
            "export", write_csv(tmp_path / "a.csv", [*rows, last], "name,x,y,z"), tmp_path / f"{vertices}.gpkg"
        )
        assert report["vertices"] == vertices
        assert any("holds totals" in warning for warning in report["warnings"]) == (vertices == 3)
