"""A small landscape with zones and sites, and the command's tables of it."""

import csv
import math

import numpy as np
import pytest
import shapely

from .hosts import quadrat
from .rasters import NORTH_UP, patches

CELLS = patches(classes=5) - 1
#: The first two overlap, the third lies partly off the raster, and the last wholly.
ZONES = [
    shapely.Point(500_700, 3_999_300).buffer(560),
    shapely.Polygon([(500_900, 3_998_350), (502_100, 3_998_700), (501_000, 3_999_500)]),
    shapely.box(502_000, 3_999_000, 503_000, 4_000_500),
    shapely.box(510_000, 3_999_000, 510_500, 3_999_500),
]
NAMES = ["=west", "forêt", "=west", None]
SITES = list(shapely.points([(500_810, 3_999_210), (500_050, 3_998_950), (520_000, 3_999_000)]))
CENTRES = np.meshgrid(
    NORTH_UP[0] + 30 * (np.arange(CELLS.shape[1]) + 0.5), NORTH_UP[3] - 30 * (np.arange(CELLS.shape[0]) + 0.5)
)


def _value(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def parsed(lines):
    return [{name: _value(text) for name, text in row.items()} for row in csv.DictReader(lines)]


def measured(source, *options):
    """The command's rows."""
    out = source.with_name("measured.csv")
    quadrat("landscape", source, out, "--overwrite", *options)
    return parsed(out.read_text().splitlines())


def metrics_of(row):
    """Without the fields that name a zone or a site. NaN is null."""
    own = {name: value for name, value in row.items() if name[0].isupper() or name in ("class", "data_share")}
    return {name: None if isinstance(value, float) and math.isnan(value) else value for name, value in own.items()}


def assert_same_metrics(rows, expected):
    assert len(rows) == len(expected) > 0
    assert [metrics_of(row) for row in rows] == [pytest.approx(metrics_of(row), rel=1e-12) for row in expected]
