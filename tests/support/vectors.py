"""Small layers for tests, and overlay by GEOS."""

import numpy as np
import shapely
from osgeo import gdal, ogr

from .hosts import run
from .rasters import spatial_reference

gdal.UseExceptions()

BOW_TIE = "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"
DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}


def write(path, geometries, epsg=32633, name="layer", options=(), kind=ogr.wkbUnknown, **columns):
    """A layer of shapely geometries, WKT or None. Each column is (OGR type[, subtype], values)."""
    driver = ogr.GetDriverByName(DRIVERS[path.suffix])
    dataset = driver.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
    layer = dataset.CreateLayer(name, spatial_reference(epsg), kind, list(options))
    for column, (field_type, *subtype, _) in columns.items():
        field = ogr.FieldDefn(column, field_type)
        field.SetSubType(*subtype or [ogr.OFSTNone])
        layer.CreateField(field)
    layer.StartTransaction()
    for row, geometry in enumerate(geometries):
        feature = ogr.Feature(layer.GetLayerDefn())
        if geometry is not None:
            is_text = isinstance(geometry, str)
            feature.SetGeometry(
                ogr.CreateGeometryFromWkt(geometry) if is_text else ogr.CreateGeometryFromWkb(geometry.wkb)
            )
        for number, (*_, values) in enumerate(columns.values()):
            if isinstance(values[row], bytes):
                feature.SetFieldBinaryFromHexString(number, values[row].hex())
            else:
                feature[number] = values[row]
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def numbered(path, geometries, **settings):
    """A layer whose one field, named after the file, holds each feature's position."""
    return write(path, geometries, **{path.stem: (ogr.OFTInteger, list(range(len(geometries))))}, **settings)


def read(path):
    """The geometries, and each feature's attributes."""
    dataset = ogr.Open(str(path))
    features = list(dataset.GetLayer())
    wkbs = [bytes(feature.geometry().ExportToIsoWkb()) for feature in features]
    return shapely.from_wkb(np.array(wkbs, object)), [feature.items() for feature in features]


def field_types(path):
    dataset = ogr.Open(str(path))
    return {field.name: (field.type, field.GetSubType()) for field in dataset.GetLayer().schema}


def study_area():
    """1,600 squares of 100 m in UTM, and two small circles in opposite corners of them."""
    corners = np.array([500_000, 5_000_000]) + 100 * np.array(list(np.ndindex(40, 40)))
    circles = shapely.buffer(shapely.points([(500_310, 5_000_220), (503_650, 5_003_730)]), 170, quad_segs=4)
    return shapely.box(*corners.T, *(corners + 100).T), circles


def around_twice(polygon):
    """Its ring given again as a hole. GEOS finds nothing inside that, and repair finds all of it."""
    return shapely.Polygon(polygon.exterior, [polygon.exterior])


def shared_areas(a, b):
    """By GEOS: each pair of features that overlap, in order, with the area that they share."""
    pairs = sorted(zip(*shapely.STRtree(b).query(a, "intersects").tolist()))
    return [(one, other, area) for one, other in pairs if (area := a[one].intersection(b[other]).area)]


def polygons_of(geometry):
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == 3]))


def repaired(feature):
    """Quadrat's rule, by GEOS: each polygon by the even-odd rule, and the union of the polygons."""
    if feature.is_valid:
        return feature
    return shapely.union_all([polygons_of(shapely.make_valid(part)) for part in shapely.get_parts(feature)])


def assert_same_ground(ours, theirs):
    """Ours is valid, and differs by no more than a border's allowed movement."""
    assert ours.is_valid
    allowed = 1e-11 * np.abs(theirs.bounds).max() * max(ours.length, theirs.length)
    assert shapely.symmetric_difference(ours, theirs).area <= allowed


def stacks_by_geos(features):
    """The place that each set of features covers, by their positions."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.boundary(features))]))
    stacks = {}
    for face in faces:
        stacks.setdefault(tuple(np.flatnonzero(shapely.contains(features, face.point_on_surface()))), []).append(face)
    return {own: shapely.union_all(parts) for own, parts in stacks.items() if own}


def remainder(feature, pieces):
    """By snap rounding far finer than the tolerance: in floating point, GEOS gets one county wholly wrong."""
    grid = 2.0 ** np.floor(np.log2(1e-13 * np.abs(feature.bounds).max()))
    return shapely.difference(feature, polygons_of(shapely.union_all(pieces, grid_size=grid)), grid_size=grid)


def union_by_geos(a, b):
    """The piece of each pair of positions, with None for the absent side. The inputs are valid."""
    a, b = np.array(a, object), np.array(b, object)
    left, right = shapely.STRtree(b).query(a, predicate="intersects")
    shared = np.array([polygons_of(piece) for piece in shapely.intersection(a[left], b[right])], object)
    pieces = dict(zip(zip(left.tolist(), right.tolist()), shared))
    for number, feature in enumerate(a):
        pieces[number, None] = remainder(feature, shared[left == number])
    for number, feature in enumerate(b):
        pieces[None, number] = remainder(feature, shared[right == number])
    return pieces


def assert_same_pieces(path, expected, inputs):
    """Each piece in `path` is valid and has the area of GEOS's, but for a border's allowed movement.

    A piece may be missing on either side only if it is a sliver no wider than that movement.
    """
    geometries, attributes = read(path)
    assert shapely.is_valid(geometries).all(), set(shapely.is_valid_reason(geometries))
    ours = {(row["a"], row["b"]): geometry for row, geometry in zip(attributes, geometries)}
    assert len(ours) == len(geometries)
    movement, nothing = 1e-11 * np.abs(shapely.total_bounds(inputs)).max(), shapely.Polygon()
    for pair in ours.keys() | expected.keys():
        mine, theirs = ours.get(pair, nothing), polygons_of(expected.get(pair, nothing)) or nothing
        assert abs(mine.area - theirs.area) <= movement * max(mine.length, theirs.length), pair
    return ours


def polygonized(raster, path):
    """The 4-connected patches of a raster, with their class in DN."""
    run("gdal_polygonize.py", "-q", raster, "-f", "GPKG", path, "patches", "DN", env={"PATH": "/usr/bin:/bin"})
    return path
