"""`tabulate` and `zonal` on Dask arrays: the workers sum their chunks, and the table is that of one machine."""

import os
import warnings

import dask.array
import geopandas
import numpy as np
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray
from pandas.testing import assert_frame_equal

import quadrat

#: A CRS, the corner of a map in it, and the side of a cell.
PLACES = {"projected": (32633, (500_000, 5_000_000), 30), "geographic": (4326, (14, 45), 0.001)}


def raster(random, place, shape=(90, 130), scale=1, shift=0):
    crs, (left, top), side = PLACES[place]
    steps = [side * (shift + scale * (np.arange(length) + 0.5)) for length in shape]
    cells = random.integers(0, 7, shape, "int16")
    array = xarray.DataArray(cells, {"y": top - steps[0], "x": left + steps[1]}, ("y", "x"))
    return array.rio.write_crs(crs).rio.write_nodata(0)


def polygons(random, place):
    """Discs that overlap, of which some stick out. The first is a ring that reaches every chunk."""
    crs, (left, top), side = PLACES[place]
    centres = shapely.points(np.array([left, top]) + side * random.uniform(0, 1, (25, 2)) * [130, -90])
    discs = shapely.buffer(centres, side * random.uniform(0.3, 30, 25))
    discs[0] = centres[0].buffer(200 * side) - discs[0]
    return geopandas.GeoDataFrame({"kind": random.choice(["wood", "field", "town"], 25)}, geometry=discs, crs=crs)


def lazy(random, layer):
    if not isinstance(layer, xarray.DataArray):
        return layer
    return layer.chunk(y=int(random.integers(15, 80)), x=int(random.integers(15, 80)))


def said_with(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = call()
    return result, sorted(str(own.message) for own in said if own.category is quadrat.QuadratWarning)


def calls(random, place):
    a, b, zones = raster(random, place), raster(random, place), polygons(random, place)
    finer = raster(random, place, (150, 170), 0.7, 9.2)
    return [
        (quadrat.tabulate, [a], {}),
        (quadrat.tabulate, [a, b], {"ignore": [3, 99]}),
        (quadrat.tabulate, [a, finer * 3], {"bins": 4}),
        (quadrat.tabulate, [finer, a], {"b_bins": 3, "a_nodata": 2}),
        (quadrat.tabulate, [zones, a, "kind"], {}),
        (quadrat.tabulate, [a, zones.to_crs(3035), None, "kind"], {"bin_width": 2}),
        (quadrat.tabulate, [a, finer], {"zones": zones, "zones_field": "kind"}),
        (quadrat.zonal, [zones.to_crs(3035), a], {"classes": [1, 2]}),
        (quadrat.zonal, [zones.translate(0, 40).to_frame("geometry"), a], {"bins": 3}),
    ]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("number", range(9))
def test_the_result_and_the_warnings_are_those_of_one_machine(number, place):
    random = np.random.default_rng(number)
    tool, layers, options = calls(random, place)[number]
    expected, warned = said_with(lambda: tool(*layers, **options))
    found, said = said_with(lambda: tool(*(lazy(random, layer) for layer in layers), **options))
    assert_frame_equal(found, expected, check_exact=True)
    assert (len(found) > 0, said) == (True, warned)


def test_a_lazy_raster_against_a_masked_one_in_memory():
    random = np.random.default_rng(0)
    a, b = (np.ma.masked_equal(random.integers(0, 5, (60, 70)), 1) for _ in range(2))
    for layers in ((dask.array.from_array(a, 25, asarray=False), b), (a, dask.array.from_array(b, 25, asarray=False))):
        assert_frame_equal(quadrat.tabulate(*layers), quadrat.tabulate(a, b), check_exact=True)


def test_chunks_that_no_zone_reaches_are_not_computed():
    cover = raster(np.random.default_rng(0), "projected")
    computed = []
    watched = cover.chunk(30).data.map_blocks(lambda cells: computed.append(1) or cells, meta=cover.data[:0, :0])
    zones = geopandas.GeoDataFrame(geometry=[shapely.box(500_100, 4_999_500, 501_000, 4_999_900)], crs=32633)
    assert_frame_equal(quadrat.zonal(zones, cover.copy(data=watched)), quadrat.zonal(zones, cover))
    assert len(computed) == 2


def test_on_a_cluster_no_cell_comes_to_the_client(cluster):
    client = os.getpid()

    class Homebound(np.ndarray):
        def __array_finalize__(self, _):
            assert os.getpid() != client

    random = np.random.default_rng(0)
    cover, zones = raster(random, "projected"), polygons(random, "projected")
    cells = cover.chunk(50).data.map_blocks(lambda cells: cells.view(Homebound), meta=cover.data[:0, :0])
    with dask.config.set(scheduler=cluster), warnings.catch_warnings():
        warnings.simplefilter("ignore", quadrat.QuadratWarning)
        for call in (lambda own: quadrat.zonal(zones, own, bins=3), lambda own: quadrat.tabulate(own, own)):
            assert_frame_equal(call(cover.copy(data=cells)), call(cover), check_exact=True)
