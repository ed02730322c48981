"""The modules on longitudes from 0 to 360, in a projection that distorts, and on two raster maps by zone."""

import csv
import io

import numpy as np
import pytest
import shapely
from shapely import box

from support import earth, rasters
from support.grass_vectors import add_table, draw, load, said, select, table
from support.hosts import Grass


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_longitudes_to_360_meet_those_to_180(tmp_path):
    grass = Grass(tmp_path, "EPSG:4326")
    load(grass, "region", [box(-5, 50, 5, 52)])
    load(grass, "cells", [box(0, 40, 10, 60), box(350, 40, 360, 60)])
    found = rows(grass("v.quadrat.tabulate", ainput="region", binput="cells"))
    assert [float(row["percent"]) for row in found] == pytest.approx([50, 50])
    grass("v.quadrat.overlay", ainput="region", binput="cells", operator="and", output="pieces")
    assert sorted(select(grass, "pieces", "b_cat")) == [("1",), ("2",)]

    draw(grass, "points", points=[(-5, 51, {1: [1]})])
    grass("v.quadrat.locate", points="points", polygons="cells", output="located")
    assert table(grass, "located")[1] == [(1, 2)]
    draw(grass, "road", paths=[(shapely.LineString([(-9, 0), (0, 9)]), {1: [1]})])
    draw(grass, "river", paths=[(shapely.LineString([(355, 0), (355, 9)]), {1: [1]})])
    assert "Wrote 1 points" in said(grass("v.quadrat.crossings", ainput="road", binput="river", output="bridges"))

    grass("g.region", w=0, e=360, s=-90, n=90, res=1)
    grass("r.mapcalc", expression="half = 1 + (col() > 180)")
    found = rows(grass("v.quadrat.tabulate", ainput="region", raster="half"))
    assert [float(row["area"]) for row in found] == pytest.approx([earth.ground_area(box(0, 50, 5, 52))] * 2)


def test_web_mercator_is_warned_of_and_two_maps_are_tabulated_by_zone(tmp_path):
    grass, north = Grass(tmp_path, "EPSG:3857"), 8_400_000
    for name, row in (("before", [1, 1]), ("after", [1, 2])):
        cells = np.array([row], "uint8")
        grass.load(rasters.over(tmp_path / f"{name}.tif", cells, (0, north, 60, north + 30), 3857), name)
    load(grass, "zones", [box(0, north, 45, north + 30), box(45, north, 75, north + 30)])
    add_table(grass, "zones", "cat integer, name text", [(1, "west"), (2, "east")])
    options = {"ainput": "before", "binput": "after", "zones": "zones", "report": tmp_path / "page.html"}
    done = grass("r.quadrat.tabulate", **options, zones_column="name")
    assert [list(row.values())[:4] for row in rows(done)] == [
        ["east", "1", "2", "450.0"],
        ["west", "1", "1", "900.0"],
        ["west", "1", "2", "450.0"],
    ]
    assert "1 of 2 zones lie partly off the raster" in said(done)
    assert "areas here 3.99 times" in said(done)
    assert "areas here 3.99 times" in said(grass("v.quadrat.zonal", input="zones", raster="after", output="out"))
    window = {"input": "after", "output": "richness", "radius": 60}
    assert "distances here 2.00" in said(grass("r.quadrat.richness", **window, units="metres"))
    assert "its projection" not in said(grass("r.quadrat.richness", "--overwrite", **window, units="map"))
