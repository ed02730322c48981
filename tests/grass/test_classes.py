"""Bins, ignored values, one map alone, and the values of columns, in real GRASS."""

import numpy as np
import pytest
from shapely import box

from support.grass_landscape import AFTER, BEFORE, BOUNDS, CELL_AREA, landscape
from support.grass_vectors import add_table, cells_of, draw, load, records, said, table


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    grass = landscape(tmp_path_factory.mktemp("classes"))
    grass("r.mapcalc", expression="slope = col() + 0.5")
    load(grass, "whole", [box(*BOUNDS)])
    return grass


def areas(done):
    """The rows of a tabulation without their percentage."""
    return [pytest.approx(row[:-1]) for row in cells_of(done.stdout)[1]]


def counted(*cells):
    """The area of each class, or pair of classes, that is not null."""
    found, counts = np.unique(np.stack([np.ravel(own) for own in cells], 1), axis=0, return_counts=True)
    return [(*classes, count * CELL_AREA) for classes, count in zip(found, counts) if min(classes) >= 0]


def test_one_map_gives_the_area_of_each_class(grass):
    assert areas(grass("r.quadrat.tabulate", ainput="before")) == counted(grass.read("before"))
    assert areas(grass("v.quadrat.tabulate", ainput="whole")) == [(1, box(*BOUNDS).area)]


def test_a_value_can_be_ignored_in_one_map_alone(grass):
    before, after = grass.read("before"), grass.read("after")
    assert 2 in BEFORE
    assert 2 in AFTER
    done = grass("r.quadrat.tabulate", ainput="before", binput="after", ignore_b=2)
    assert areas(done) == counted(before, np.where(after == 2, -1, after))


def test_continuous_values_are_warned_of_and_can_be_binned(grass):
    assert "bins=" in said(grass("r.quadrat.tabulate", ainput="slope"))
    tens = (np.indices(BEFORE.shape)[1] + 1) // 10
    assert areas(grass("r.quadrat.tabulate", ainput="slope", bin_width=10)) == counted(tens)
    done = grass("r.quadrat.tabulate", ainput="before", binput="slope", bin_width_b=10)
    assert areas(done) == counted(grass.read("before"), tens)
    done = grass("v.quadrat.tabulate", ainput="whole", raster="slope", bin_width=10)
    assert areas(done) == counted(np.ones_like(tens), tens)
    grass("v.quadrat.zonal", input="whole", raster="slope", bin_width=10, output="binned")
    assert records(grass, "binned")[0]["share_1"] == pytest.approx((tens == 1).mean())


def test_the_size_of_the_window_is_told(grass):
    assert "5 x 5 cells" in said(grass("r.quadrat.richness", input="before", output="counts", radius=2))


def test_every_type_of_column_survives_with_its_nulls(grass):
    chance = np.random.default_rng(17)
    drawn = {
        "whole integer": chance.integers(-(2**62), 2**62, 12).tolist(),
        "part double precision": chance.normal(size=12).tolist(),
        "word text": chance.choice(["forêt", 'a "b", c', "007", "two\nlines", ""], 12).tolist(),
        "day date": [f"2020-02-{day:02}" for day in chance.integers(1, 30, 12)],
    }
    rows = [(cat, *(None if chance.random() < 0.3 else own[cat - 1] for own in drawn.values())) for cat in range(1, 13)]
    draw(grass, "wells", points=[(BOUNDS[0] + cat, BOUNDS[1] + 1, {1: [cat]}) for cat in range(1, 13)])
    add_table(grass, "wells", ", ".join(["cat integer", *drawn]), rows)
    grass("v.quadrat.locate", points="wells", polygons="whole", output="located")
    grass("v.quadrat.nearby", points="wells", sites="wells", radius=1, output="near")
    for name in ("located", "near"):
        assert [tuple(row.values())[:5] for row in records(grass, name)] == rows


def test_dates_without_separators(grass):
    draw(grass, "seen", points=[(0, 0, {1: [cat]}) for cat in (1, 2, 3)])
    add_table(grass, "seen", "cat integer, day integer", [(1, 20200229), (2, 20200303), (3, 20200401)])
    grass("v.quadrat.nearby", points="seen", sites="seen", radius=1, time_column="day", time_window=7, output="week")
    assert [row["count"] for row in records(grass, "week")] == [2, 2, 1]


def test_majority_keeps_the_labels(grass):
    grass("r.mapcalc", expression="labelled = 7")
    (rules := grass.mapset / "labels.txt").write_text("7:Forest\n")
    grass("r.category", map="labelled", rules=rules, separator=":")
    grass("r.quadrat.diversity", input="labelled", output="most", radius=1, metric="majority")
    assert grass("r.category", map="most").stdout.split() == ["7", "Forest"]


def test_a_small_map_against_a_large_one(grass):
    west, south = BOUNDS[:2]
    tiles = [box(west + x, south + y, west + x + 1, south + y + 1) for x in range(35) for y in range(35)]
    load(grass, "tiles", tiles)
    load(grass, "plot", [box(west + 2.5, south + 3.25, west + 3.5, south + 3.75)])
    expected = [2 * 35 + 4, 3 * 35 + 4]
    for maps, column in ((("tiles", "plot"), 1), (("plot", "tiles"), 2)):
        grass("v.quadrat.overlay", "--overwrite", ainput=maps[0], binput=maps[1], operator="and", output="cut")
        assert sorted(row[column] for row in table(grass, "cut")[1]) == expected
    assert areas(grass("v.quadrat.tabulate", ainput="plot", binput="tiles")) == [[1, tile, 0.25] for tile in expected]
