"""The grids of xarrays: their axes, their spacing and their degrees; and two of them by zone."""

import geopandas
import numpy as np
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray

import quadrat
from support import earth

pytestmark = pytest.mark.filterwarnings("error::quadrat.QuadratWarning")

HALVES = [earth.ground_area(shapely.box(10, south, 12, south + 30)) for south in (0, 30)]


def halves(x, y, x_attributes=None, y_attributes=None):
    """Class 1 up to 30° north and 2 up to 60°, with its longitudes first."""
    cells = np.repeat([[1, 2]] * 2, 30, axis=1).astype("uint8")
    axes = {x: (x, [10.5, 11.5], x_attributes), y: (y, np.arange(60) + 0.5, y_attributes)}
    return xarray.DataArray(cells, axes, (x, y))


def grid(y, x, crs):
    return xarray.DataArray(np.ones((len(y), len(x)), "uint8"), {"y": y, "x": x}, ("y", "x")).rio.write_crs(crs)


@pytest.mark.parametrize(
    ("cover", "is_in_degrees"),
    [
        (halves("lon", "lat"), True),
        (halves("Longitude", "LATITUDE"), True),
        (halves("i", "j", {"units": "degrees_east"}, {"units": "degree_N"}), True),
        (halves("i", "j", {"standard_name": "longitude"}, {"standard_name": "latitude"}), True),
        (halves("X", "Y"), False),
        (halves("i", "j", {"axis": "X"}, {"axis": "Y"}), False),
    ],
)
def test_axes_are_found_by_name_or_by_attribute(cover, is_in_degrees):
    zones = geopandas.GeoDataFrame(geometry=[shapely.box(10, 0, 12, 60)], crs=4326)
    placed = cover.assign_attrs(crs="EPSG:4326")
    assert list(quadrat.tabulate(zones, placed)["area"]) == pytest.approx(HALVES)
    assert list(quadrat.tabulate(cover, cover)["area"]) == pytest.approx(HALVES if is_in_degrees else [60, 60])
    if is_in_degrees:
        assert list(quadrat.tabulate(zones.to_crs(4269), cover)["area"]) == pytest.approx(HALVES)
        assert (quadrat.richness(cover, 200_000, units="metres") == quadrat.richness(placed, 2e5, units="metres")).all()


def test_a_grid_mapping_without_wkt():
    mapping = xarray.DataArray(0, attrs={"grid_mapping_name": "latitude_longitude", "earth_radius": 6_371_000})
    cover = halves("i", "j", {"axis": "X"}, {"axis": "Y"}).assign_coords(crs=mapping).assign_attrs(grid_mapping="crs")
    assert quadrat.tabulate(cover, cover)["area"][0] == pytest.approx(6_371_000**2 * np.radians(2) * 0.5)


@pytest.mark.parametrize("kinds", [["float32"], ["float32", "float64"]])
def test_single_floats_are_even_to_their_precision(kinds):
    steps = (np.arange(80) + 0.5) / 1008
    y, x = (50 + steps)[::-1], 140 + steps
    for kind in kinds:
        y, x = y.astype(kind), x.astype(kind)
    cover = grid(y, x, 4326)
    area = earth.ground_area(shapely.box(140, 50, 140 + 80 / 1008, 50 + 80 / 1008))
    assert quadrat.tabulate(cover, cover)["area"].sum() == pytest.approx(area, rel=1e-4)
    assert quadrat.richness(cover, 200, units="metres").max() == 1


def test_rows_and_columns_that_were_dropped_have_no_class():
    steps = np.arange(80) + 0.5
    even = grid(5_000_000 - 30 * steps, 500_000 + 30 * steps, 32633)
    strips = even.where((even.x < 500_600) | (even.x > 501_800), drop=True)
    for cover in (strips, strips.chunk(25), even.astype(bool).drop_isel(x=40, y=[3, 4, 60])):
        assert quadrat.tabulate(cover, cover)["area"].sum() == pytest.approx(900 * cover.size)
    zones = geopandas.GeoSeries(shapely.box([500_000, 501_500], 4_999_970, [501_500, 501_860], 5_000_000), crs=32633)
    assert list(quadrat.tabulate(zones, strips)["area"]) == pytest.approx([20 * 900, 2 * 900])


def test_longitudes_that_were_wrapped_and_not_sorted():
    cover = grid(np.arange(10) + 0.5, (np.arange(360) + 180.5) % 360 - 180, 4326)
    table = quadrat.tabulate(geopandas.GeoSeries([shapely.box(-3, 0, 3, 10)], crs=4326), cover)
    assert table["area"].sum() == pytest.approx(earth.ground_area(shapely.box(-3, 0, 3, 10)))


def test_uneven_grids_are_refused():
    gaussian = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(94)[0]))
    curved = xarray.DataArray(np.ones((2, 2)), {"lon": (("j", "i"), [[0, 1], [0.2, 1.2]])}, ("j", "i"))
    for cover in (
        grid([*range(10), 11, 13], [0.5, 1.5], 4326),
        grid([*range(10), 10.5], [0.5, 1.5], 4326),
        grid([10.0, 11.0, 13.0, 16.0], [0.5, 1.5], 4326),
        grid(gaussian, np.arange(0, 360, 10), 4326),
        curved,
    ):
        with pytest.raises(quadrat.QuadratError, match="size of its cells is unknown; put it on an even grid"):
            quadrat.tabulate(cover, cover)
        assert quadrat.richness(cover, 1).max() == 1


@pytest.mark.parametrize("classes", [5, 700])
def test_two_rasters_by_zone_are_their_pairs_by_zone(classes):
    random, steps = np.random.default_rng(0), np.arange(90) + 0.5
    like = grid(5_000_000 - 30 * steps, 500_000 + 30 * steps, 32633)
    before, after = (like.copy(data=random.integers(0, classes, like.shape)) for _ in range(2))
    centres = shapely.points(random.uniform((500_600, 4_997_900), (502_100, 4_999_400), (6, 2)))
    zones = geopandas.GeoDataFrame({"name": list("abcabc")}, geometry=shapely.buffer(centres, 550), crs=32633)
    found = quadrat.tabulate(before, after, zones=zones, zones_field="name", ignore=0, memory=8)
    pairs = (1000 * before + after).where((before > 0) & (after > 0))
    expected = quadrat.tabulate(zones, pairs, "name")
    assert list(found.columns) == ["zone", "a", "b", "area", "percent"]
    assert (found["zone"].tolist(), (1000 * found["a"] + found["b"]).tolist()) == (
        list(expected["a"]),
        list(expected["b"]),
    )
    assert found[["area", "percent"]].equals(expected[["area", "percent"]])
    with pytest.raises(quadrat.QuadratError, match="a and b rasters"):
        quadrat.tabulate(zones, after, zones=zones)
