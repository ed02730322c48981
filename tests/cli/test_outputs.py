"""Layers added to a GeoPackage, runs that race or are hung up on, and the formats of rasters."""

import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from shapely import box

from support import files, rasters, vectors
from support.files import text
from support.hosts import full_disk, quadrat
from support.paths import COMMAND

THIN = "--distance", "0.5", "--crs", "EPSG:32632", "--overwrite"


@pytest.fixture(autouse=True)
def _in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project(tmp_path):
    vectors.numbered(tmp_path / "project.gpkg", [box(0, 0, 2, 2)], name="survey")
    return vectors.numbered(tmp_path / "project.gpkg", [box(1, 1, 3, 3)], name="owners")


def layers(path):
    dataset = ogr.Open(str(path))
    return {layer.GetName(): len(layer) for layer in dataset}


def overlay(project, operation, *options):
    inputs = project, project, "--a-layer", "survey", "--b-layer", "owners"
    return "overlay", *inputs, project, "--op", operation, *options


def line_of_points(path, count):
    return text(path, "x,y\n" + "".join(f"{x},0\n" for x in range(count)))


def test_a_layer_is_added_to_a_geopackage_or_replaced_in_it(project, refused):
    quadrat(*overlay(project, "union", "--output-layer", 'my "pieces"'))
    assert layers(project) == {"survey": 1, "owners": 1, 'my "pieces"': 3}
    again = overlay(project, "intersection", "--output-layer", 'my "pieces"')
    assert "--overwrite" in refused(*again)
    quadrat(*again, "--overwrite")
    assert layers(project) == {"survey": 1, "owners": 1, 'my "pieces"': 1}
    assert "input" in refused(*overlay(project, "union", "--output-layer", "Survey", "--overwrite"))
    with closing(sqlite3.connect(project)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute('SELECT count(*) FROM "rtree_my ""pieces""_geom"').fetchall() == [(1,)]


def test_an_added_layer_keeps_its_ids_and_domains(project, tmp_path):
    parcels = files.parcels(tmp_path / "parcels.gpkg")
    quadrat("zonal", parcels, parcels, project, "--field", "use", "--output-layer", "zones")
    gdal.VectorTranslate("copy.gpkg", str(project), options=["-preserve_fid", "zones"])
    assert files.ids("copy.gpkg") == files.PARCEL_IDS
    assert files.domain_of("copy.gpkg", "use") == files.USES


def test_an_added_layer_does_not_take_another_domain_of_its_name(tmp_path):
    ours, theirs = (files.parcels(tmp_path / name) for name in ("ours.gpkg", "theirs.gpkg"))
    with closing(sqlite3.connect(theirs)) as database, database:
        database.execute("UPDATE gpkg_data_column_constraints SET description = 'other' WHERE value IS NOT NULL")
    far = vectors.numbered(tmp_path / "far.gpkg", [box(900, 900, 901, 901)])
    quadrat("overlay", ours, far, theirs, "--op", "difference", "--output-layer", "added")
    dataset = gdal.OpenEx(str(theirs))
    fields = dataset.GetLayer("added").GetLayerDefn()
    name = fields.GetFieldDefn(fields.GetFieldIndex("use")).GetDomainName()
    assert dataset.GetFieldDomain(name).GetEnumeration() == files.USES


def test_an_option_that_rounds_coordinates_is_warned_of(tmp_path):
    done = quadrat(
        "thin", line_of_points(tmp_path / "in.csv", 2), "out.geojson", *THIN, "--co", "SIGNIFICANT_FIGURES=2"
    )
    assert "rounds coordinates" in done.stderr


def test_a_full_disk_leaves_the_other_layers_whole(project, tmp_path):
    points = line_of_points(tmp_path / "points.csv", 2000)
    quadrat("thin", points, "alone.gpkg", *THIN)
    quadrat("thin", points, project, *THIN, "--output-layer", "first")
    room = project.stat().st_size + 20_000
    assert (tmp_path / "alone.gpkg").stat().st_size < room
    done = quadrat("thin", points, project, *THIN, "--output-layer", "second", ok=False, **full_disk(room))
    assert "disk is full" in done.stderr
    assert layers(project) == {"survey": 1, "owners": 1, "first": 2000}


def test_the_refusal_to_overwrite_names_the_layers_that_would_go(project, refused):
    shutil.copy(project, "out.gpkg")
    said = refused(
        "overlay", project, project, "out.gpkg", "--a-layer", "survey", "--b-layer", "owners", "--op", "union"
    )
    assert "owners, survey" in said
    assert "--output-layer" in said


def test_two_runs_never_mix_a_shapefile(tmp_path):
    inputs = [line_of_points(tmp_path / f"{count}.csv", count) for count in (20, 30)]

    def sizes():
        return tuple((tmp_path / f"out.{extension}").stat().st_size for extension in ("shp", "shx", "dbf"))

    whole = [quadrat("thin", points, "out.shp", *THIN) and sizes() for points in inputs]
    for _ in range(40):
        runs = [subprocess.Popen([COMMAND, "thin", points, "out.shp", *THIN, "-q"]) for points in inputs]
        assert [run.wait() for run in runs] == [0, 0]
        assert sizes() in whole


@pytest.mark.parametrize("count", [0, 1, 51, 52, 3000, 12_000])
def test_a_geopackage_of_pieces_is_as_gdal_writes_it(count, tmp_path):
    corners = np.random.default_rng(count).uniform(-1e6, 1e6, (count, 2))
    columns = {"day": (ogr.OFTDate, ["2020-02-29"] * count), "word": (ogr.OFTString, ["é"] * count)}
    a = vectors.write(tmp_path / "a.gpkg", [box(x, y, x + 0.3, y + 0.7) for x, y in corners], **columns)
    b = vectors.numbered(tmp_path / "b.gpkg", [box(-2e6, -2e6, 2e6, 2e6)])

    def written(folder, *options):
        (tmp_path / folder).mkdir()
        quadrat("overlay", a, b, path := tmp_path / folder / "it's.gpkg", "--op", "intersection", *options)
        with closing(sqlite3.connect(path)) as database:
            index = "rtree_it's_geom"
            assert database.execute("SELECT rtreecheck(?)", [index]).fetchone() == ("ok",)
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            queries = [
                "SELECT type, name, sql FROM sqlite_master WHERE type = 'trigger' OR name = 'it''s' ORDER BY name",
                'SELECT * FROM "it\'s"',
                "SELECT ifnull(feature_count, 0) FROM gpkg_ogr_contents",
                "SELECT round(min_x, 3), round(min_y, 3), round(max_x, 3), round(max_y, 3) FROM gpkg_contents",
                f'SELECT id FROM "{index}" WHERE minx < 1e5 AND maxy > -2e5 ORDER BY id',
            ]
            return [database.execute(query).fetchall() for query in queries]

    # Any creation option leaves the writing to GDAL.
    assert written("ours") == written("gdal", "--co", "SPATIAL_INDEX=YES")
    dataset = gdal.OpenEx(str(tmp_path / "ours/it's.gpkg"), gdal.OF_VECTOR | gdal.OF_UPDATE)
    layer = dataset.GetLayer()
    for x, y in corners[:20]:
        layer.SetSpatialFilterRect(x - 1e-9, y - 1e-9, x + 1e-9, y + 1e-9)
        (found,) = list(layer)
        layer.DeleteFeature(found.GetFID())
        assert list(layer) == []


def test_a_hangup_leaves_nothing(tmp_path):
    points = line_of_points(tmp_path / "points.csv", 200_000)
    run = subprocess.Popen(
        [COMMAND, "thin", points, "out.gpkg", *THIN], preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    )
    while run.poll() is None and not list(tmp_path.glob(".quadrat-*/*")):
        time.sleep(0.005)
    run.send_signal(signal.SIGHUP)
    assert run.wait() == -signal.SIGHUP
    assert list(tmp_path.iterdir()) == [points]


@pytest.mark.parametrize("option", ["COMPRESS=JPEG", "NBITS=1"])
def test_a_lossy_creation_option_is_refused(option, refused):
    cover = rasters.write("cover.tif", rasters.patches())
    said = refused("richness", cover, "out.tif", "--radius", "1", "--co", option)
    assert "loses precision" in said
    assert "disk" not in said


@pytest.mark.parametrize("output", [["out.cog"], ["out.tif", "--co", "LAYOUT=COG"]])
def test_a_cloud_optimised_geotiff(output):
    cells = rasters.patches()
    assert "warning" not in quadrat("richness", rasters.write("cover.tif", cells), *output, "--radius", "1").stderr
    assert rasters.describe(output[0])["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    assert (rasters.read(output[0]) == rasters.richness(cells, 1)).all()


def test_netcdf_has_a_variable_for_each_metric():
    cover = rasters.write("cover.tif", rasters.patches())
    for output in ("out.nc", "out.tif"):
        quadrat("diversity", cover, output, "--radius", "1", "--metric", "shannon,simpson")
    for name, band in zip(files.variables("shannon", "simpson"), gdal.Open("out.tif").ReadAsArray()):
        assert (rasters.read(f'NETCDF:"out.nc":{name}') == band).all()


def test_majority_keeps_the_type_and_the_colours(tmp_path):
    cells = np.array([[1, 1, 1, 5, 5, 5, 0]], "uint8")
    cover = files.coloured(tmp_path / "cover.tif", cells, nodata=0)
    quadrat("diversity", cover, "out.tif", "--radius", "1", "--metric", "majority")
    ours, theirs = (rasters.describe(path)["bands"][0] for path in ("out.tif", cover))
    assert [ours[key] for key in ("type", "noDataValue", "colorTable")] == ["Byte", 0, theirs["colorTable"]]
    assert (rasters.read("out.tif") == cells).all()
