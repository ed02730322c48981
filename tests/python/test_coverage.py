"""`quadrat.coverage` against counting cells and against GEOS."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import quadrat
from support.footprints import by_cells, colliding, lattice_boxes, totals

BOXES = lattice_boxes(2, 60, 3)
PERIOD = [("start", "end")]


def permits():
    days = np.datetime64("2024-02-22") + BOXES[:, 2]
    columns = {"start": days[:, 0], "end": days[:, 1], "owner": ["b", "a", None] * 20}
    shapes = shapely.box(*BOXES[:, :2, 0].T, *BOXES[:, :2, 1].T)
    return geopandas.GeoDataFrame(columns, [f"p{at}" for at in range(60)], geometry=shapes, crs=32633)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_an_array_of_boxes(dimensions):
    boxes, groups = lattice_boxes(dimensions, 50, dimensions), np.arange(50) % 2 + 0.5
    found = quadrat.coverage(np.hstack([boxes[..., 0], boxes[..., 1]]), group_by=groups, pairs=True)
    assert totals(found._asdict()) == by_cells(boxes)
    assert found.groups.tolist() == [(at + 0.5, 25, *by_cells(boxes[at::2]).values()) for at in (0, 1)]
    assert found.pairs.tolist() == colliding(boxes, groups)


def test_a_frame_with_groups_and_pairs():
    frame = permits()
    found = quadrat.coverage(frame, PERIOD, group_by="owner", pairs=True)
    assert (totals(found._asdict()), found.unit) == (by_cells(BOXES), "square metre x day")
    assert [group["group"] for group in found.report["groups"]] == [None, "a", "b"]
    assert found.groups["group"].tolist()[1:] == ["a", "b"]
    assert found.groups["measure"].tolist() == [by_cells(BOXES[at::3])["measure"] for at in (2, 1, 0)]
    expected = [[f"p{a}", f"p{b}", shared] for a, b, shared in colliding(BOXES, np.arange(60) % 3)]
    assert found.pairs.to_numpy().tolist() == expected


@pytest.mark.parametrize(
    "respell",
    [
        lambda days: days.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"),
        lambda days: days.dt.date,
        lambda days: days.dt.strftime("%d/%m/%Y"),
    ],
    ids=["zoned", "dates", "text"],
)
def test_dates_of_any_type(respell):
    frame = permits()
    frame["end"] = respell(frame["end"])
    for found in (
        quadrat.coverage(frame, PERIOD, geometry=False, date_order="dmy"),
        quadrat.coverage(pandas.DataFrame(frame[["start", "end"]]), PERIOD, date_order="dmy"),
    ):
        assert (totals(found._asdict()), found.unit, found.groups, found.pairs) == (
            by_cells(BOXES[:, 2:]),
            "day",
            None,
            None,
        )


def test_polygons_and_their_bounds_on_the_ellipsoid():
    disks = geopandas.GeoSeries(shapely.buffer(shapely.points(np.random.default_rng(1).uniform(0, 9, (40, 2))), 1))
    assert quadrat.coverage(disks).measure == pytest.approx(disks.union_all().area, rel=1e-10)
    boxes = disks.envelope.union_all().segmentize(0.01)
    expected = geopandas.GeoSeries([boxes], crs=4326).to_crs(6933).area[0]
    assert quadrat.coverage(disks.set_crs(4326), envelopes=True).measure == pytest.approx(expected, rel=1e-9)
    assert quadrat.coverage(disks.bounds.to_numpy(), crs=4326).measure == pytest.approx(expected, rel=1e-9)


def test_what_is_missing_is_named_by_its_label():
    ends = {"start": pandas.array([0, None, 1], "Int64"), "end": [2.0, 5.0, np.nan]}
    with pytest.warns(quadrat.QuadratWarning, match=r"missing range, and left out \(ids 20, 30; the first has no 'st"):
        assert quadrat.coverage(pandas.DataFrame(ends, [10, 20, 30]), PERIOD).measure == 2
    frame = permits()
    frame.loc["p4", "end"] = pandas.NaT
    with pytest.warns(quadrat.QuadratWarning, match="ids 4;"):
        assert quadrat.coverage(frame, PERIOD).sum == by_cells(np.delete(BOXES, 4, 0))["sum"]
    with pytest.warns(quadrat.QuadratWarning, match="no features"):
        found = quadrat.coverage(frame.iloc[:0], PERIOD, group_by="owner", pairs=True)
    assert (found.measure, len(found.groups), len(found.pairs)) == (0, 0, 0)


def test_refusals_use_the_parameters_names():
    frame = permits()
    for arguments, options, words in [
        ((frame, ("start", "end")), {}, "ranges must be pairs"),
        ((frame, [("start", "stop")]), {}, "ranges must be one of"),
        ((frame, [("start", "owner")]), {}, "feature 0 of layer: 'b' is neither"),
        ((frame.set_geometry(frame.buffer(1)), PERIOD), {}, "set envelopes"),
        ((frame,), {"geometry": False}, "nothing to measure"),
        ((np.zeros((2, 3)),), {}, "has the shape"),
        ((np.zeros((2, 2)),), {"group_by": "owner"}, "as many values"),
        (("scenes.gpkg",), {}, "open it first"),
        (([["a", "b"]],), {}, "not a frame must be numbers"),
        ((np.zeros((20_000, 4)),), {"memory": 1}, "raise memory"),
    ]:
        with pytest.raises(quadrat.QuadratError, match=words):
            quadrat.coverage(*arguments, **options)
