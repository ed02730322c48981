"""Layers in different CRSs, across the antimeridian and around the poles, against GEOS and geodesic areas."""

import warnings

import dask_geopandas
import geopandas
import numpy as np
import pandas
import pyproj
import pytest
import shapely
import xarray
from shapely import box

import quadrat
from support import earth
from support.frames import in_order

pytestmark = pytest.mark.filterwarnings("error::quadrat.QuadratWarning", "ignore:.*its projection makes")

LANDS = earth.world()
TILES = len(LANDS) - 1
# Square metres: a centimetre along every border of a plot, and the reference's own chords.
TOLERANCE = 0.02 * 6 * earth.SIDE
# Shares on a map differ from those on the ground, where the scale varies within a plot.
PERCENT_TOLERANCE = 0.15


def frame(shapes, crs=4326):
    return geopandas.GeoDataFrame({"id": range(len(shapes))}, geometry=list(shapes), crs=crs)


def by_pair(table, column="area", names=("a", "b")):
    return dict(zip(zip(table[names[0]], table[names[1]]), table[column]))


def raster(bounds, crs, cells):
    west, south, east, north = bounds
    x, y = ((np.arange(count) + 0.5) / count for count in cells.shape[::-1])
    axes = {"y": north - y * (north - south), "x": west + x * (east - west)}
    return xarray.DataArray(cells, axes, ("y", "x")).assign_attrs(crs=crs)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("crs", earth.SYSTEMS)
def test_plots_anywhere_against_the_world(crs, west):
    lands = earth.world(west=west)
    plots = earth.plots(crs, lands)
    expected = earth.shared(plots, crs, lands)
    percentages = earth.shares(expected, TILES)
    earth.assert_same(by_pair(quadrat.tabulate(frame(lands), frame(plots, crs)), names="ba"), expected, TOLERANCE)

    for number, plot in enumerate(plots):
        own = {pair: share for pair, share in percentages.items() if pair[0] == number}
        table = quadrat.tabulate(frame([plot], crs).set_axis([number]), frame(lands))
        earth.assert_same(by_pair(table, "percent"), own, PERCENT_TOLERANCE)
        cover = raster(plot.bounds, crs, np.full((7, 9), number, "uint8"))
        earth.assert_same(by_pair(quadrat.tabulate(cover, frame(lands)), "percent"), own, PERCENT_TOLERANCE)
        with pytest.warns(quadrat.QuadratWarning, match=f"of {len(lands)} zones lie partly off the raster"):
            as_zones = quadrat.tabulate(frame(lands), cover)
        earth.assert_same(by_pair(as_zones, names="ba"), by_pair(table), 1e-6 * table["area"].sum())
        # The whole of each zone counts, though only what is near the raster is reprojected.
        for land, percent in zip(as_zones["a"], as_zones["percent"]):
            true_percent = 100 * expected.get((number, land), 0) / earth.ground_area(lands[land])
            assert land == TILES or percent == pytest.approx(true_percent, rel=0.02, abs=1e-8)


@pytest.mark.parametrize("crs", [crs for crs, (_, *places) in earth.SYSTEMS.items() if (180, -17) not in places][::3])
def test_plots_far_apart_in_one_layer(crs):
    plots = earth.plots(crs, LANDS, count=12, seed=1)
    plots = [plot for plot in plots if not plot.intersects(shapely.union_all([own for own in plots if own != plot]))]
    pieces = quadrat.overlay(frame(plots, crs), frame(LANDS), "identity")
    assert pieces.is_valid.all()
    percentages = 100 * pieces.area / shapely.area(plots)[pieces["id"]]
    found = by_pair(pieces.assign(percent=percentages), "percent", ("id", "id_2"))
    earth.assert_same(found, earth.shares(earth.shared(plots, crs, LANDS), TILES), PERCENT_TOLERANCE)


EQUAL_AREA = [
    "ESRI:54009",
    "ESRI:54008",
    "ESRI:54052",
    "EPSG:8859",
    "EPSG:6933",
    "EPSG:6931",
    "EPSG:3035",
    "+proj=aea +lat_1=20 +lat_2=60 +lon_0=-96 +datum=WGS84",
]


@pytest.mark.parametrize("crs", EQUAL_AREA)
def test_the_whole_world_keeps_its_areas_on_an_equal_area_map(crs):
    lands = [*earth.world(seed=3)[::9], box(150, -20, 215, 30), box(-180, -90, 180, -70), box(-180, 80, 180, 90)]
    here = earth.moved(box(10, 50, 11, 51), "EPSG:4326", crs)
    pieces = quadrat.overlay(frame([here], crs), frame(lands), "union").dropna(subset="id_2")
    assert pieces.is_valid.all()
    found = pieces.area.groupby(pieces["id_2"]).sum()
    # Mollweide's and Goode's projections take the Earth for a sphere.
    tolerance = 1e-2 if crs in ("ESRI:54009", "ESRI:54052") else 1e-6
    assert list(found) == pytest.approx([earth.ground_area(land) for land in lands], rel=tolerance)


@pytest.mark.parametrize("crs", ["ESRI:54009", "ESRI:54008", "ESRI:54030", "EPSG:8859", "EPSG:6931", "EPSG:3857"])
def test_a_grid_that_reaches_beyond_its_map_covers_the_earth_once(crs):
    corners = np.linspace(-20_037_508.342789244, 20_037_508.342789244, 5)
    cells = [
        box(x, y, x + corners[1] - corners[0], y + corners[1] - corners[0]) for x in corners[:4] for y in corners[:4]
    ]
    plots = [box(x, y, x + 3, y + 3) for x in (-180, -31, 100, 177) for y in (-80, -1, 60)]
    table = quadrat.tabulate(frame(plots), frame(cells, crs))
    assert list(table.groupby("a")["percent"].sum()) == pytest.approx([100] * len(plots), abs=2e-3)


@pytest.mark.parametrize(
    ("crs", "sides"),
    [
        ("+proj=igh +datum=WGS84", (-20_037_509, -8_683_260, 20_037_509, 8_683_260)),
        ("+proj=igh +datum=WGS84", (-1.5e7, 0, 1e7, 8.7e6)),
        ("EPSG:3338", (-3e6, 0, 3e6, 6e6)),
        ("EPSG:5070", (-7e6, 0, 7e6, 8e6)),
        ("EPSG:5070", (-3e7, -3e7, 3e7, 3e7)),
    ],
)
def test_a_polygon_that_reaches_past_a_lobe_or_the_pole_of_its_map(crs, sides):
    corners = [(x, y) for x in range(-180, 180, 30) for y in range(-90, 90, 15)]
    table = quadrat.tabulate(frame([box(x, y, x + 30, y + 15) for x, y in corners]), frame([box(*sides)], crs))
    found = table.set_index("a")["percent"].reindex(range(len(corners)), fill_value=0)
    east, north = np.meshgrid(np.arange(0.125, 30, 0.25), np.arange(0.125, 15, 0.25))
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    for (x, y), percent in zip(corners, found):
        is_inside = shapely.contains_xy(box(*sides), *project(x + east, y + north))
        assert percent == pytest.approx(100 * np.average(is_inside, weights=np.cos(np.radians(y + north))), abs=1.5)


@pytest.mark.parametrize("centre", [(10, 52), (-100, 45), (133.3, -27.1), (20, 5)])
def test_a_polygon_around_the_far_side_of_an_azimuthal_map_is_not_turned_inside_out(centre):
    crs = f"+proj=laea +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84"
    x, y = centre[0] % 360 - 180, -centre[1]
    ocean = frame([box(x - 5, y - 3, x + 5, y + 7)])
    home = box(0, 0, 1e5, 1e5)
    island = earth.moved(shapely.Point(x, y + 15), "EPSG:4326", crs).buffer(2000)
    with pytest.warns(quadrat.QuadratWarning, match="result is empty|limit of its projection"):
        assert quadrat.tabulate(frame([home, island], crs), ocean).empty
    with pytest.raises(quadrat.QuadratError, match="cannot hold all of one of the features"):
        quadrat.overlay(frame([home], crs), ocean, "union")


def test_a_polygon_wider_than_its_cylindrical_map_has_no_hole():
    wide = frame([box(-2.2e7, -1e6, 2.2e7, 1e6)], 3857)
    assert list(
        quadrat.tabulate(frame([box(170, 0, 180, 1), box(-179, 0, -178, 1)]), wide)["percent"]
    ) == pytest.approx([100, 100])


def test_a_long_edge_is_within_two_centimetres_of_its_course():
    ranch = earth.moved(box(-112, 40, -103, 42), "EPSG:4326", "EPSG:5070").envelope
    (piece,) = quadrat.overlay(frame([ranch], 5070), frame([box(-111, 41, -104, 41.5)])).geometry
    course = earth.moved(shapely.points(np.linspace(-111, -104, 5001), 41), "EPSG:4326", "EPSG:5070")
    assert shapely.distance(piece.boundary, course).max() < 0.02


def test_neighbours_still_share_their_borders():
    region = frame([box(-3e6, -3e6, 3e6, 3e6)], 3413)
    assert quadrat.overlay(region, frame(LANDS[:TILES]), "intersection").area.sum() == pytest.approx(36e12, rel=1e-11)
    with pytest.warns(quadrat.QuadratWarning, match="the result is empty"):
        assert quadrat.overlay(region, frame(LANDS[:TILES]), "difference").empty


@pytest.mark.parametrize(("crs", "far"), [(32633, box(100, -5, 110, 5)), (3413, box(-180, -90, 180, -80))])
def test_a_union_names_what_its_crs_cannot_hold(crs, far):
    plot = frame([earth.moved(box(14, 70, 15, 71), "EPSG:4326", f"EPSG:{crs}")], crs)
    lands = frame([box(10, 60, 20, 80), far]).set_axis([7, 8])
    with pytest.raises(
        quadrat.QuadratError, match=r"cannot hold all of one of the features in b \(ids 8\).*reproject a to longitude"
    ):
        quadrat.overlay(plot, lands, "union")
    assert list(quadrat.overlay(plot.to_crs(4326), lands, "union")["id_2"]) == [0, 0, 1]
    assert list(quadrat.overlay(plot, lands.iloc[:1], "union")["id_2"]) == [0, 0]


def test_only_what_is_invalid_in_its_own_crs_is_called_so():
    plot = frame([box(-177_000, 1_772_000, -167_000, 1_782_000)], 5070)
    assert len(quadrat.overlay(plot, frame(LANDS[:TILES]), invalid="fail")) >= 1
    bow_tie = shapely.Polygon([(-100, 35), (-90, 45), (-90, 35), (-100, 45)])
    with pytest.raises(quadrat.QuadratError, match="feature 0 in b has a self-intersection"):
        quadrat.overlay(plot, frame([bow_tie]), invalid="fail")


def test_lines_cross_where_they_cross_on_the_ground():
    road = frame([shapely.LineString([(2_100_000, 4_055_000), (2_170_000, 4_055_000)])], 3460)
    meridians = frame([shapely.LineString([(x, -90), (x, 90)]) for x in (179.8, -179.8, 0, 90)])
    for a, b, column in ((road, meridians, "id_2"), (meridians, road, "id")):
        points = quadrat.crossings(a, b).sort_values(column)
        assert list(points.to_crs(4326).geometry.x) == pytest.approx([179.8, -179.8], abs=1e-6)


def test_longitudes_to_360_meet_those_to_180():
    west, east = frame([box(-15, 0, 5, 10)]), frame([box(0, 0, 10, 10), box(350, 0, 360, 10), box(170, 0, 190, 10)])
    assert by_pair(quadrat.tabulate(west, east), "percent") == pytest.approx({(0, 0): 25, (0, 1): 50})
    assert by_pair(quadrat.tabulate(east, west), "percent") == pytest.approx({(0, 0): 50, (1, 0): 100})
    assert list(quadrat.overlay(west, east, "union").area) == [50, 100, 50, 50, 200]

    points = frame(shapely.points([(-179, 5), (-5, 5), (365, 5), (20, 5)]))
    assert quadrat.locate(points, east)["id_2"].fillna(-1).tolist() == [2, 1, 0, -1]
    windows = [[350, 0, 360, 10], [170, 0, 190, 10]]
    assert quadrat.PointIndex(points).select(windows).points.tolist() == [1, 0]
    line = frame([shapely.LineString([(-12, 5), (2, 5)])])
    assert len(quadrat.crossings(line, east.set_geometry(east.boundary))) == 3
    assert list(quadrat.overlay(line, east).length) == [2, 10]


def test_a_layer_that_mixes_both_kinds_of_longitude():
    mixed = frame([box(170, 0, 190, 10), box(-175, 5, -165, 15)])
    table = quadrat.tabulate(mixed, frame([box(-180, -90, -172, 90)]))
    assert list(table["percent"]) == pytest.approx([40, 30])
    line = frame([shapely.LineString([(200, 1), (170, 1)]), shapely.LineString([(-179, 2), (-170, 2)])])
    first = quadrat.overlay(line, frame([box(-180, 0, 180, 3)])).geometry[0]
    assert shapely.get_coordinates(first)[:, 0].tolist() == [-160, -179, 181, 170]


def test_rasters_from_0_to_360():
    cells = np.random.default_rng(0).integers(1, 6, (18, 36), "uint8")
    usual, other = raster((-180, -90, 180, 90), 4326, cells), raster((0, -90, 360, 90), 4326, np.roll(cells, 18, 1))
    for a, b in ((usual, other), (other, usual)):
        pandas.testing.assert_frame_equal(quadrat.tabulate(a, b), quadrat.tabulate(usual, usual))
        by_zone = quadrat.tabulate(a, b, zones=frame(LANDS))
        assert (by_zone["a"] == by_zone["b"]).all()
        assert list(by_zone.groupby("zone")["percent"].sum()) == pytest.approx([100] * len(LANDS), rel=1e-4)
    pandas.testing.assert_frame_equal(quadrat.tabulate(frame(LANDS), other), quadrat.tabulate(frame(LANDS), usual))


def test_a_surface_from_0_to_360():
    corners = [(350, 0), (359, 0), (359, 9), (350, 9)]
    low, high = ([(*corner, height) for corner in corners] for height in (1, 3))
    zone = frame([box(-8, 1, -7, 2)])
    assert quadrat.tin.volume(low, high, zone, crs=4326).zones["fill"][0] == pytest.approx(
        2 * earth.ground_area(zone.geometry[0])
    )
    assert quadrat.tin.sample(high, [(-5, 5), (5, 5)], crs=4326)[0] == 3


PARCELS = [box(x, 5_500_000, x + 30, 5_500_040) for x in range(500_000, 500_090, 30)]
ZONE = box(500_010, 5_499_995, 500_070, 5_500_020)


@pytest.mark.parametrize("far", [1e10, 1e13, -3.4e38])
def test_a_stray_vertex_changes_no_other_feature(far):
    spike = shapely.Polygon([(500_040, 5_499_990), (500_050, 5_499_990), (500_045, -abs(far))])
    parcels, zone = frame([*PARCELS, spike, box(far, far, 1.1 * far, 1.1 * far)], 32633), frame([ZONE], 32633)
    for a, b in ((parcels, zone), (zone, parcels)):
        with pytest.warns(quadrat.QuadratWarning, match="feature 4 has a vertex at"):
            assert list(quadrat.overlay(a, b).area) == [400, 600, 200]
        with pytest.raises(quadrat.QuadratError, match=r"feature 4 has a vertex at .* correct or remove"):
            quadrat.overlay(a, b, "union")
    with pytest.warns(quadrat.QuadratWarning, match="feature 4 has a vertex at"):
        assert list(quadrat.locate(frame(shapely.points([(500_035, 5_500_001)]), 32633), parcels)["id_2"]) == [1]
    for refused in (
        lambda: quadrat.coverage(parcels),
        lambda: quadrat.overlay(parcels, zone.to_crs(4326)),
        lambda: quadrat.overlay(zone.to_crs(4326), parcels),
        lambda: quadrat.zonal(parcels, raster(ZONE.bounds, 32633, np.ones((2, 2), "uint8"))),
    ):
        with pytest.raises(quadrat.QuadratError, match=r"feature [34]"):
            refused()


def test_a_stray_longitude_is_named():
    lands = frame([box(0, 0, 1, 1), shapely.Polygon([(2, 0), (1e13, 0), (2, 1)])])
    with pytest.raises(quadrat.QuadratError, match="in feature 1 a longitude is 1e13"):
        quadrat.overlay(frame([box(0, 0, 3, 3)]), lands)


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("crs", "areas", "distances"), [(3857, "3.9", "2.00"), (32632, None, None), (6933, None, "1.73")]
)
def test_a_distorted_scale_is_warned_of(crs, areas, distances):
    plot = earth.moved(box(10, 60, 10.01, 60.005), "EPSG:4326", f"EPSG:{crs}")
    layer, cover = frame([plot], crs), raster(plot.bounds, crs, np.ones((9, 9), "uint8"))
    points, triangle = frame([plot.centroid], crs), [(*at, 1) for at in plot.exterior.coords[:3]]
    of_areas = (
        lambda: quadrat.tabulate(layer, layer),
        lambda: quadrat.tabulate(cover, cover),
        lambda: quadrat.zonal(layer.to_crs(4326), cover),
        lambda: quadrat.overlay(layer, layer, min_area=1),
        lambda: quadrat.coverage(layer),
        lambda: quadrat.coverage(layer.set_geometry(layer.buffer(1))),
        lambda: quadrat.diversity(cover, 1, "richness-density"),
        lambda: quadrat.tin.volume(triangle, triangle, crs=crs),
    )
    of_distances = (
        lambda: quadrat.tabulate(layer.set_geometry(layer.boundary), layer),
        lambda: quadrat.richness(cover, 300, units="metres"),
        lambda: quadrat.PointIndex(points).nearby(points, 10, units="metres"),
        lambda: quadrat.thin(points, 10, units="metres"),
    )
    for calls, factor in ((of_areas, areas), (of_distances, distances)):
        for text in map(said, calls):
            assert (factor in text and "reproject it to" in text) if factor else not text, text
    assert not said(lambda: [quadrat.overlay(layer, layer), quadrat.richness(cover, 1), quadrat.thin(points, 10)])


def test_shares_are_warned_of_only_where_the_scale_varies():
    for north, is_skewed in ((70, True), (0.1, False)):
        source = frame([box(0, 0, 1, north)]).to_crs(3857)
        assert ("skews the shares" in said(lambda own=source: quadrat.apportion(own, own, counts="id"))) == is_skewed


@pytest.mark.parametrize(("crs", "west"), [("EPSG:3413", -180), ("EPSG:3460", -180), ("EPSG:4326", 0)])
def test_partitions_give_one_machines_result(crs, west):
    lands = frame(earth.world(west=west))
    own = "EPSG:3832" if crs == "EPSG:4326" else crs
    plots = frame(earth.plots(own, LANDS, count=9)[:9], own).to_crs(crs)
    points = frame(shapely.centroid(plots.geometry.array), crs)
    lazy_plots, lazy_points, lazy_lands = (dask_geopandas.from_geopandas(own, 3) for own in (plots, points, lands))
    for operation in ("intersection", "identity"):
        pieces = quadrat.overlay(lazy_plots, lazy_lands, operation).compute()
        pandas.testing.assert_frame_equal(in_order(pieces), in_order(quadrat.overlay(plots, lands, operation)))
    for lazy, eager in (((lazy_plots, lazy_lands), (plots, lands)), ((lazy_lands, lazy_plots), (lands, plots))):
        pandas.testing.assert_frame_equal(quadrat.tabulate(*lazy).compute(), quadrat.tabulate(*eager), rtol=1e-6)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*where polygons overlap")
        found = quadrat.locate(lazy_points, lazy_lands).compute()
        pandas.testing.assert_frame_equal(in_order(found), in_order(quadrat.locate(points, lands)))


def test_a_stray_vertex_in_one_partition_is_named():
    parcels = dask_geopandas.from_geopandas(frame([*PARCELS, box(1e13, 1e13, 2e13, 2e13)], 32633), 4)
    with pytest.raises(quadrat.QuadratError, match="feature 3 has a vertex at"):
        quadrat.overlay(parcels, frame([ZONE], 32633), "identity").compute()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has a vertex at")
        assert sorted(quadrat.overlay(parcels, frame([ZONE], 32633)).compute().area) == [200, 400, 600]
