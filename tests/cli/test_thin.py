"""`quadrat thin`, against brute force."""

import json

import numpy as np
import pytest
import shapely
from osgeo import ogr

from support import vectors
from support.hosts import quadrat
from support.records import EARTH, RECORDS, columns, rows_of, saved


@pytest.fixture
def thin(tmp_path):
    """The rows that are kept, and the report."""

    def run(points, *options):
        done = quadrat("thin", points, tmp_path / "out.csv", "--overwrite", "--json", *options)
        return rows_of(tmp_path / "out.csv"), json.loads(done.stdout)

    return run


def brute(xy, classes, are_near):
    """The places of the points that are kept."""
    kept = {}
    for at, name in enumerate(classes):
        own = kept.setdefault(name, [])
        if not (own and are_near(xy[own], xy[at]).any()):
            own.append(at)
    return sorted(at for own in kept.values() for at in own)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("--distance 5", [0, 1]),
        ("--distance 5.001", [0, 4]),
        ("--distance 1e-9", [0, 1, 3, 4]),
        ("--distance 99 --class-field species", [0, 1, 3, 4]),
        ("--distance 1.6 --units metres --crs 2264", [0, 4]),
    ],
)
def test_the_border_repeats_classes_and_feet(options, kept, thin, tmp_path):
    path = saved(tmp_path / "records.csv", RECORDS)
    rows, report = thin(path, *options.split())
    assert [row["seen"] for row in rows] == [rows_of(path)[at]["seen"] for at in kept]
    assert rows[-1]["species"] == ("'=elm" if 4 in kept else "ash")
    assert (report["points"], report["count"]) == (5, len(kept))
    assert report["warnings"] == [f"'{path}': 1 of 6 points have no position, and are left out"]


def test_a_layer_keeps_its_attributes_and_heights(tmp_path):
    shapes = [shapely.Point(0, 0, 7), shapely.Point(1, 0, 900), None, shapely.Point(3, 0, 8)]
    fields = {"label": (ogr.OFTString, ["é", "b", "c", None]), "size": (ogr.OFTReal, [0.1, 2, 3, 4])}
    path = vectors.write(tmp_path / "in.gpkg", shapes, kind=ogr.wkbPoint25D, **fields)
    assert "2 kept of 3 points" in quadrat("thin", path, tmp_path / "out.gpkg", "--distance", 2).stdout
    geometries, rows = vectors.read(tmp_path / "out.gpkg")
    assert (list(geometries), rows) == (shapes[::3], [{"label": "é", "size": 0.1}, {"label": None, "size": 4}])


def test_degrees_warn_and_metres_reach_across_180(thin, tmp_path):
    path = saved(tmp_path / "places.csv", [["lon", "lat"], [179.999, 0], [-179.999, 0], [0, 90], [120, 90]])
    rows, report = thin(path, "--distance", 1)
    assert len(rows) == 4
    assert "the distance is in degrees" in report["warnings"][0]
    assert thin(path, "--distance", 223, "--units", "metres")[0] == rows[::2]
    assert thin(path, "--distance", 222, "--units", "metres")[0] == rows[:3]


def test_the_stems_of_each_species(data, thin):
    rows = rows_of(path := data / "points/scbi_stems_census3.csv")
    rows = [row for row in rows if {row["gx"], row["gy"]}.isdisjoint(("", "NULL", "NA"))]
    xy, classes = columns(rows, "gx", "gy"), [row["sp"] for row in rows]
    kept = brute(xy, classes, lambda others, at: ((others - at) ** 2).sum(1) < 400)
    found = thin(path, "--distance", 20, "--class-field", "sp")[0]
    assert [row["sp"] for row in found] == [classes[at] for at in kept]
    assert np.array_equal(columns(found, "gx", "gy"), xy[kept])


def test_earthquakes_in_metres(data, thin):
    features = json.loads((path := data / "points/usgs_earthquakes_week.geojson").read_text())["features"]
    xy = np.array([own["geometry"]["coordinates"][:2] for own in features])
    kept = brute(
        xy, [0] * len(xy), lambda others, at: EARTH.inv(*np.broadcast_to(at, others.shape).T, *others.T)[2] < 2e5
    )
    assert np.array_equal(columns(thin(path, "--distance", 2e5, "--units", "metres")[0], "x", "y"), xy[kept])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("out.csv --distance 0", "--distance must be a number from 1e-100"),
        ("out.csv --distance nan", "--distance must be"),
        ("out.csv --distance 1 --units metres", "no CRS"),
        ("out.csv --distance 1 --class-field genus", "species"),
        ("out.tif --distance 1", ".csv"),
        ("records.csv --distance 1 --overwrite", "input"),
    ],
)
def test_refusals(options, words, refused, tmp_path):
    saved(tmp_path / "records.csv", RECORDS)
    assert words in refused("thin", "records.csv", *options.split(), cwd=tmp_path)
