"""`PointIndex`, against brute force."""

import doctest
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import quadrat

RANDOM = np.random.default_rng(0)
XY, SITES = RANDOM.integers(0, 60, (2000, 2)) / 10, RANDOM.integers(0, 60, (80, 2)) / 10
CODES, DAYS = RANDOM.integers(-5, 200, 2000), RANDOM.integers(0, 30, 2000)
OFFSETS = abs(XY - SITES[:, None])


def assert_counts(found, inside, has_class=True):
    assert found.points.tolist() == inside.sum(1).tolist()
    assert found.richness.tolist() == [len(set(CODES[own & has_class])) for own in inside]


def assert_pairs(found, inside):
    assert np.array_equal(found, inside.nonzero())


CLASSES = {
    "masked": np.ma.masked_less(CODES, -2),
    "floats": np.where(CODES < -2, np.nan, CODES),
    "text": [None if code < -2 else f"c{code}" for code in CODES],
    "categories": pandas.Series(pandas.Categorical(CODES, range(-2, 200))),
    "with nulls": pandas.Series(CODES, dtype="Int64").mask(CODES < -2),
}


@pytest.mark.filterwarnings("ignore:Constructing a Categorical")
@pytest.mark.parametrize("classes", CLASSES.values(), ids=CLASSES)
def test_any_kind_of_class(classes):
    assert_counts(quadrat.PointIndex(XY, classes).nearby(SITES, 0.5), (OFFSETS**2).sum(2) <= 0.25, CODES >= -2)


def test_one_index_serves_every_search_also_from_several_threads():
    index, radii = quadrat.PointIndex(XY, CODES, times=DAYS), RANDOM.integers(0, 20, 80) / 10
    for structure in ("kd-tree", "squares"):
        assert_counts(index.nearby(SITES, radii, "square", structure=structure), OFFSETS.max(2) <= radii[:, None])
        assert index.report["structure"] == structure
    boxes = index.nearby(SITES, 0.7, "square", times=DAYS[:80], time_window=3, structure="boxes")
    assert_counts(boxes, (OFFSETS.max(2) <= 0.7) & (abs(DAYS - DAYS[:80, None]) <= 3))
    assert_pairs(index.within(SITES, 1), (OFFSETS**2).sum(2) <= 1)
    windows = np.c_[SITES, SITES[:, 0] + 1, np.full(80, np.inf)]
    inside = ((windows[:, None, :2] <= XY) & (windows[:, None, 2:] >= XY)).all(2)
    assert_counts(index.count(windows), inside)
    assert_pairs(index.select(windows, np.array([-3, 7])), inside & np.isin(CODES, [-3, 7]))
    assert_pairs(
        index.select_half_planes([1, -2, 0.3], [7]), np.array([(XY[:, 0] - 2 * XY[:, 1] <= 0.3) & (CODES == 7)])
    )
    with ThreadPoolExecutor(4) as threads:
        found = threads.map(lambda radius: index.nearby(SITES, radius, "square", structure="fixed-squares"), radii[:12])
    for counts, radius in zip(found, radii):
        assert_counts(counts, OFFSETS.max(2) <= radius)


def real_points(path):
    """Positions, classes with -1 for none, a third coordinate, and a radius and a window that suit them."""
    if path.suffix == ".geojson":
        frame = geopandas.read_file(path)
        return frame.get_coordinates().to_numpy(), frame["net"].factorize()[0], frame.geometry.z.to_numpy(), 3, 10
    frame = pandas.read_csv(path, keep_default_na=False, na_values=["", "NULL"])
    x, y, name, third, *sizes = (
        ("gx", "gy", "sp", "dbh", 5, 20) if "gx" in frame else ("lon", "lat", "admin1", "population", 2, 900)
    )
    return frame[[x, y]].to_numpy(), frame[name].factorize()[0], frame[third].to_numpy(float), *sizes


@pytest.mark.filterwarnings("ignore::quadrat.QuadratWarning")
@pytest.mark.parametrize("name", ["geonames_cities500.csv", "scbi_stems_census3.csv", "usgs_earthquakes_week.geojson"])
def test_every_structure_on_real_points(name, data):
    xy, codes, third, radius, window = real_points(data / "points" / name)
    index = quadrat.PointIndex(xy, np.ma.masked_less(codes, 0), times=third)
    some = np.random.default_rng(0).choice(np.flatnonzero(~np.isnan(third + xy.sum(1))), 40)
    sites, offsets = xy[some], abs(xy - xy[some, None])

    def brute(inside):
        return np.array([inside.sum(1), [len(set(codes[own]) - {-1}) for own in inside]])

    in_square, squared = offsets.max(2) <= radius, (offsets**2).sum(2)
    for structure in ("kd-tree", "squares", "fixed-squares"):
        assert np.array_equal(index.nearby(sites, radius, "square", structure=structure), brute(in_square))
    boxes = index.nearby(sites, radius, "square", times=third[some], time_window=window, structure="boxes")
    assert np.array_equal(boxes, brute(in_square & (abs(third - third[some, None]) <= window)))
    inner, near = brute(squared <= radius**2), np.array(index.nearby(sites, radius, tolerance=0.25))
    assert np.array_equal(index.nearby(sites, radius), inner)
    assert ((inner <= near) & (near <= brute(squared <= (1.25 * radius) ** 2))).all()
    chosen = codes[some[:6]]
    is_chosen = np.isin(codes, chosen) & (codes >= 0)
    assert_pairs(
        index.select(np.c_[sites, np.full((40, 2), np.inf)], chosen), (xy >= sites[:, None]).all(2) & is_chosen
    )
    sums = xy[:, 0] - 0.7 * xy[:, 1]
    assert_pairs(
        index.select_half_planes([[1, -0.7, sums[at]] for at in some], chosen), (sums <= sums[some, None]) & is_chosen
    )


def test_an_aspect_and_only_some_classes():
    index = quadrat.PointIndex((10 * XY).round(), CODES, aspect=(3, 1), only=range(50))
    inside = ((10 * OFFSETS).round() <= [12, 4]).all(2) & (CODES >= 0) & (CODES < 50)
    assert_counts(index.nearby((10 * SITES).round(), 4, "square", structure="squares"), inside)


@pytest.mark.parametrize("window", [2, "48h", timedelta(2), np.timedelta64(2, "D")], ids=repr)
def test_frames_with_dates_in_two_crss(window):
    days = pandas.Timestamp("2020-01-01", tz="UTC") + pandas.to_timedelta(DAYS, "D")
    columns = {"code": CODES, "seen": days.tz_convert("Asia/Tokyo")}
    records = geopandas.GeoDataFrame(columns, geometry=shapely.points(1000 * XY + [5e5, 5e6]), crs=32633)
    plots = geopandas.GeoDataFrame(
        {"reach": [1234.5] * 80}, geometry=shapely.points(1000 * SITES + [5e5, 5e6]), crs=32633
    )
    index, inside = (
        quadrat.PointIndex(records, "code", times="seen"),
        ((OFFSETS**2).sum(2) <= 1.2345**2) & (abs(DAYS - 9) <= 2),
    )
    for times in ("2020-01-10", date(2020, 1, 10), np.datetime64("2020-01-10"), ["10.1.2020"] * 80):
        assert_counts(
            index.nearby(plots.to_crs(4326), "reach", units="metres", times=times, time_window=window), inside
        )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: quadrat.PointIndex(XY.T), "rows of 2 numbers"),
        (lambda: quadrat.PointIndex(XY, CODES[1:]), "2000 points, so give as many"),
        (lambda: quadrat.PointIndex(XY, times=["soon"] * 2000), "feature 0 of points: 'soon'"),
        (lambda: quadrat.PointIndex(geopandas.GeoSeries([shapely.box(0, 0, 1, 1)])), "not single points"),
        (lambda: quadrat.PointIndex(XY).nearby(SITES, [1, 2]), "80 sites, so give as many"),
        (lambda: quadrat.PointIndex(XY).nearby(SITES, np.nan), "radius must be"),
        (lambda: quadrat.PointIndex(XY).nearby(SITES, 1, time_window=1), "need each other"),
        (
            lambda: quadrat.PointIndex(XY, times=DAYS).nearby(SITES, 1, times="2020-01-01", time_window=1),
            "use one kind",
        ),
        (lambda: quadrat.PointIndex(XY, memory=1).nearby(SITES, 1, "square", structure="squares"), "set memory to"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(quadrat.QuadratError, match=words):
        call()


def test_ctrl_c_while_a_structure_is_built_leaves_the_index_usable():
    index = quadrat.PointIndex(RANDOM.random((1_000_000, 2)), np.zeros(1_000_000), memory=4000)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        index.nearby(SITES, 1, "square", structure="squares")
    assert index.nearby([0, 0], 2).points.tolist() == [1_000_000]


def test_the_examples_in_the_docstring():
    assert tuple(doctest.testmod(quadrat._index)) == (0, 4)
