"""Plots anywhere on Earth in many projections, and their areas by GEOS and geodesics in longitude and latitude."""

from functools import cache

import numpy as np
import pyproj
import shapely

GEOD = pyproj.Geod(ellps="WGS84")
SIDE = 20_000
WORLD = (-179, -75, 179, 75)
# With where a plot may lie: by default the CRS's area of use. Each also gets one at the places that follow.
SYSTEMS = {
    "EPSG:32633": (None,),
    "EPSG:32601": (None, (180, 52)),
    "EPSG:32760": (None, (180, -17)),
    "EPSG:27700": (None,),
    "EPSG:2193": (None,),
    "EPSG:3460": (None, (180, -16.5)),
    "EPSG:31467": (None,),
    "EPSG:2223": (None,),
    "EPSG:2053": (None,),
    "EPSG:2056": (None,),
    "EPSG:5514": (None,),
    "EPSG:28992": (None,),
    "EPSG:3375": (None,),
    "EPSG:5070": (None,),
    "EPSG:3005": (None,),
    "EPSG:3338": (None, (180, 52)),
    "EPSG:3577": (None,),
    "EPSG:2154": (None,),
    "EPSG:27572": (None,),
    "EPSG:31370": (None,),
    "EPSG:3347": (None,),
    "EPSG:5880": (None,),
    "EPSG:3035": (None,),
    "EPSG:3413": (None, (0, 90), (180, 71)),
    "EPSG:3995": (None, (0, 90)),
    "EPSG:3031": (None, (0, -90), (180, -80)),
    "EPSG:6931": (None, (0, 90)),
    "+proj=aeqd +lat_0=35 +lon_0=139 +datum=WGS84": (WORLD, (180, 10), (0, 90)),
    "+proj=ortho +lat_0=50 +lon_0=-170 +datum=WGS84": ((150, 20, -130, 80), (180, 50)),
    "+proj=gnom +lat_0=-40 +lon_0=20 +datum=WGS84": ((0, -60, 40, -20),),
    "EPSG:3857": (WORLD, (180, -17)),
    "EPSG:3832": (WORLD, (180, 0), (-30, 40)),
    "EPSG:6933": (WORLD,),
    "+proj=cea +lon_0=100 +lat_ts=30 +datum=WGS84": (WORLD, (180, 30), (-80, 5)),
    "ESRI:54009": (WORLD,),
    "ESRI:54008": (WORLD,),
    "EPSG:8859": (WORLD, (180, 0)),
    "EPSG:4807": ((-4, 43, 8, 50),),
}


@cache
def _transformer(start, end):
    return pyproj.Transformer.from_crs(start, end, always_xy=True)


def moved(shape, start, end):
    """Vertex by vertex."""
    return shapely.transform(shape, lambda xy: np.column_stack(_transformer(start, end).transform(*xy.T)))


def world(seed=0, west=-180):
    """Polygons with long edges that tile the turn from `west`, and last a world-wide ocean with some as holes."""
    frame = shapely.box(west, -90, west + 360, 90)
    sites = np.random.default_rng(seed).uniform((west, -90), (west + 360, 90), (120, 2))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites))), frame)
    return [*cells, frame - shapely.union_all(cells[::4])]


def _random_place(random, crs, box, borders):
    """On a border, if there is one near the random place."""
    west, south, east, north = box or pyproj.CRS(crs).area_of_use.bounds
    longitude = (random.uniform(west, east + 360 * (east < west)) + 180) % 360 - 180
    place = shapely.Point(longitude, random.uniform(south, north))
    nearest = shapely.get_point(shapely.shortest_line(borders, place), 0)
    return (nearest if nearest.distance(place) < 4 and abs(nearest.x) < 179 else place).coords[0]


def plots(crs, lands, count=3, seed=0):
    """Squares in a CRS."""
    random, borders = np.random.default_rng([seed, *crs.encode()]), shapely.union_all(shapely.boundary(lands))
    box, *fixed = SYSTEMS[crs]
    places = [_random_place(random, crs, box, borders) for _ in range(count)] + fixed
    unit = pyproj.CRS(crs).axis_info[0].unit_conversion_factor * (6.4e6 if pyproj.CRS(crs).is_geographic else 1)
    centres = shapely.get_coordinates(moved(shapely.points(places), "EPSG:4326", crs))
    corners = centres - random.uniform(0.2, 0.8, centres.shape) * SIDE / unit
    return list(shapely.box(*corners.T, *(corners + SIDE / unit).T))


def in_degrees(plot, crs):
    """A small polygon with no hole in longitude and latitude, perhaps past 180°."""
    is_polar = abs(moved(plot.centroid, crs, "EPSG:4326").y) > 88
    outline = plot.exterior.segmentize(plot.length / (10_000 if is_polar else 1000))
    x, y = shapely.get_coordinates(moved(outline, crs, "EPSG:4326")).T
    x = np.unwrap(x, period=360)
    if abs(x[-1] - x[0]) > 180:
        x, y = [*x, x[-1], x[0]], [*y, *[np.copysign(90, y[0])] * 2]
    return shapely.make_valid(shapely.Polygon(np.column_stack([x, y])))


def ground_area(shape):
    """With edges that are straight in longitude and latitude."""
    polygons = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area]
    dense = (shapely.geometry.polygon.orient(part).segmentize(min(part.length / 4000, 0.02)) for part in polygons)
    return sum(abs(GEOD.geometry_area_perimeter(part)[0]) for part in dense)


def shared(plots, crs, lands):
    """For each plot and land that meet, the square metres on the ground that they share."""
    areas, tree = {}, shapely.STRtree(lands)
    for number, plot in enumerate(plots):
        outline = in_degrees(plot, crs)
        for shifted in (shapely.affinity.translate(outline, shift) for shift in (-360, 0, 360, 720)):
            for land in tree.query(shifted, predicate="intersects").tolist():
                areas[number, land] = areas.get((number, land), 0) + ground_area(shifted & lands[land])
    return areas


def shares(areas, count):
    """The percentage of each plot in each land, where the first `count` lands tile the Earth."""
    wholes = {
        plot: sum(area for (own, land), area in areas.items() if own == plot and land < count) for plot, _ in areas
    }
    return {(plot, land): 100 * area / wholes[plot] for (plot, land), area in areas.items()}


def assert_same(found, expected, tolerance):
    """Two dictionaries of numbers, where one that is absent is 0."""
    for key in found.keys() | expected.keys():
        assert abs(found.get(key, 0) - expected.get(key, 0)) <= tolerance, (key, found.get(key), expected.get(key))
