"""v.quadrat.dissolve, flatten and join, and clips and slivers, in real GRASS."""

from collections import defaultdict

import pytest
import shapely
from osgeo import ogr
from shapely import LineString, box

from support import vectors
from support.grass_vectors import add_table, contents, draw, load, pieces, records, said, topology, voronoi
from support.hosts import Grass

CELLS = voronoi(1, 30)
USES = [("wood", "heath", None)[number % 3] for number in range(len(CELLS))]
RANGES = [box(0, 0, 20, 10), box(10, 0, 40, 10), box(0, 0, 70, 10)]


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    folder = tmp_path_factory.mktemp("merging")
    grass = Grass(folder, "EPSG:32633")
    load(grass, "cells", CELLS)
    add_table(grass, "cells", "cat integer, use text, people integer", [(n + 1, use, n) for n, use in enumerate(USES)])
    columns = {"year": (ogr.OFTInteger, [1990, 1980, 2020]), "species": (ogr.OFTString, ["fox", "fox", "owl"])}
    ranges = vectors.write(folder / "ranges.gpkg", RANGES, kind=ogr.wkbPolygon, **columns)
    grass("v.in.ogr", input=ranges, output="ranges")
    grass("v.external", input=ranges, output="linked")
    return grass


def ours(grass, tool, *flags, **options):
    """The rows of the output, each with the area of its category."""
    grass(f"v.quadrat.{tool}", "--overwrite", *flags, output="ours", **options)
    topology(grass, "ours")
    lines = grass("v.to.db", "-p", "--quiet", map="ours", option="area").stdout.split()
    areas = {int(cat): float(area) for cat, area in (line.split("|") for line in lines)}
    return [(*row.values(), pytest.approx(areas[next(iter(row.values()))])) for row in records(grass, "ours")]


def test_dissolve_has_the_areas_of_geos(grass):
    groups = defaultdict(list)
    for number, use in enumerate(USES):
        groups[use].append(number)
    unions = {use: shapely.union_all([CELLS[number] for number in own]) for use, own in groups.items()}
    assert ours(grass, "dissolve", input="cells", by="use", sum="people") == [
        (cat, use, sum(groups[use]), len(groups[use]), unions[use].area)
        for cat, use in enumerate([None, "heath", "wood"], 1)
    ]
    parts = ours(grass, "dissolve", "-s", input="cells", by="use")
    assert len(parts) == len(shapely.get_parts(list(unions.values())))
    assert sum(row[2] for row in parts) == len(CELLS)
    assert ours(grass, "dissolve", input="cells") == [(1, len(CELLS), 10_000)]


def test_grass_reads_a_sum_beyond_32_bits(grass):
    load(grass, "large", [box(0, 0, 1, 1), box(1, 0, 2, 1)])
    add_table(grass, "large", "cat integer, area integer", [(1, 2_000_000_000), (2, 2_000_000_001)])
    grass("v.quadrat.dissolve", "--overwrite", input="large", sum="area", output="ours")
    assert float(grass("v.db.select", "-c", map="ours", columns="area").stdout) == 4_000_000_001


@pytest.mark.parametrize("name", ["ranges", "linked"])
def test_features_that_overlap(name, grass):
    assert ours(grass, "dissolve", input=name, by="species") == [(1, "fox", 2, 400), (2, "owl", 1, 700)]
    stacks = ours(grass, "flatten", input=name, class_column="species")
    assert sorted((row[1:] for row in stacks), key=str) == [(1, 1, 300), (2, 2, 100), (2, 2, 200), (3, 2, 100)]
    assert ours(grass, "flatten", input=name, priority="year") == [
        (1, 1990, "fox", 100),
        (2, 1980, "fox", 300),
        (3, 2020, "owl", 300),
    ]
    assert [row[-1] for row in ours(grass, "flatten", input=name, sliver_area=1000)] == [700]


def test_join_of_areas_and_of_lines(grass):
    load(grass, "plots", [box(10, 10, 30, 30), box(90, 90, 120, 120), box(200, 0, 210, 10)])
    rows = ours(grass, "join", ainput="plots", binput="cells")
    assert list(records(grass, "ours")[0]) == ["cat", "cat_2", "use", "people", "overlap_share"]
    for row, plot in zip(rows, [box(10, 10, 30, 30), box(90, 90, 120, 120)]):
        shared = shapely.area(shapely.intersection(CELLS, plot))
        best = shared.argmax()
        assert row[1:5] == (best + 1, USES[best], best, pytest.approx(shared[best] / plot.area))
    assert rows[2][:5] == (3, None, None, None, 0)
    draw(grass, "roads", paths=[(LineString([(15, 5), (25, 5), (25, 45)]), {1: [7]})])
    grass("v.quadrat.join", "--overwrite", ainput="roads", binput="ranges", output="ours")
    assert records(grass, "ours") == [{"cat": 7, "cat_2": 2, "year": 1980, "species": "fox", "overlap_share": 0.3}]


def test_clip_and_slivers(grass, tmp_path):
    rows = ours(grass, "overlay", ainput="cells", binput="ranges", operator="clip")
    assert list(records(grass, "ours")[0]) == ["cat", "a_cat", "a_use", "a_people"]
    assert {row[1]: row[-1] for row in rows} == {
        cat: (cell & RANGES[2]).area for cat, cell in enumerate(CELLS, 1) if cell.intersects(RANGES[2])
    }
    load(grass, "others", voronoi(2, 30))
    rows = ours(grass, "overlay", ainput="cells", binput="others", operator="and", sliver_area=60)
    areas = shapely.area(shapely.get_parts(list(pieces(grass, "ours", tmp_path).values())))
    assert len(rows) > 30
    assert areas.min() >= 60
    assert areas.sum() == pytest.approx(10_000)


def test_refusals_keep_the_mapset(grass):
    before = contents(grass)
    for tool, options, text in (
        ("dissolve", {"input": "cells", "by": "kind"}, "has no column 'kind'"),
        ("dissolve", {"input": "cells", "sum": "use"}, "'wood' is not a number"),
        ("flatten", {"input": "ranges", "priority": "year", "class_column": "species"}, "class_column= or priority="),
        ("join", {"ainput": "linked", "binput": "cells"}, "is a linked map"),
    ):
        assert text in said(grass(f"v.quadrat.{tool}", output="refused", ok=False, **options))
    assert contents(grass) == before
