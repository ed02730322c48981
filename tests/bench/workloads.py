"""The standard inputs, made once from the real data."""

import numpy as np
import shapely
from osgeo import gdal, ogr

from support import vectors
from support.paths import DATA
from support.rasters import read, write

from .measure import WORK

SOURCES = {"nlcd": "landcover/zion_nlcd2011.tif", "dem": "dem/N44W072.hgt"}
ORIGIN = np.array([450_000, 5_000_000])


def mirrored(name, side=5500):
    """A real raster mirrored to a square, as tiled DEFLATE GeoTIFF."""
    path = WORK / f"{name}-{side}.tif"
    if not path.exists():
        source = gdal.Open(str(DATA / SOURCES[name]))
        cells = read(DATA / SOURCES[name])[:side, :side]
        write(
            WORK / "new.tif",
            np.pad(cells, [(0, side - length) for length in cells.shape], mode="symmetric"),
            nodata=source.GetRasterBand(1).GetNoDataValue(),
            transform=source.GetGeoTransform(),
            edit=lambda dataset: dataset.SetProjection(source.GetProjection()),
            options=["TILED=YES", "COMPRESS=DEFLATE"],
        ).rename(path)
    return path


def lonlat():
    """The cells of `nlcd` in longitude and latitude, from 10° E, 60° N."""
    path = WORK / "lonlat.tif"
    if not path.exists():
        corners = [10, 60, 10 + 5500 / 12000, 60 - 5500 / 12000]
        place = {
            "outputSRS": "EPSG:4326",
            "outputBounds": corners,
            "creationOptions": ["TILED=YES", "COMPRESS=DEFLATE"],
        }
        gdal.Translate(str(WORK / "new.tif"), str(mirrored("nlcd")), **place)
        (WORK / "new.tif").rename(path)
    return path


def radius_in_cells(metres):
    """That of a window on `nlcd` with as many cells as one of this radius has in the middle of `lonlat`."""
    north, east = (length / 12000 for length in (111_408, 56_188))
    return round(metres / (north * east) ** 0.5)


def counties():
    return [DATA / f"polygons/us_counties_{year}_500k.gpkg" for year in (2010, 2016)]


def as_shapefile(source):
    """That is what mapshaper reads and writes fastest."""
    path = WORK / f"{source.stem}.shp"
    if not path.exists():
        gdal.VectorTranslate(str(path), str(source))
    return path


def county_borders():
    paths = [WORK / f"borders-{path.name}" for path in counties()]
    for source, path in zip(counties(), paths):
        if not path.exists():
            gdal.VectorTranslate(str(path), str(source), geometryType="MULTILINESTRING")
    return paths


def new_guinea(copies=1):
    """Land cover and landforms as polygons, so many times side by side."""
    paths = []
    for name in ("cci_2015", "landform"):
        single, path, new = WORK / f"{name}-1.gpkg", WORK / f"{name}-{copies}.gpkg", WORK / "new.gpkg"
        new.unlink(missing_ok=True)
        if not single.exists():
            vectors.polygonized(DATA / f"landcover/newguinea_{name}.tif", new).rename(single)
        if not path.exists():
            geometries, rows = vectors.read(single)
            shifted = [
                shapely.transform(geometries, lambda xy, at=at: xy + np.array([at * 7360 * 300, 0]))
                for at in range(copies)
            ]
            classes = ogr.OFTInteger, [row["DN"] for row in rows] * copies
            vectors.write(new, np.concatenate(shifted), epsg=6933, DN=classes).rename(path)
        paths.append(path)
    return paths


def _layer(name, make, **settings):
    """The file of a made layer. `make` gives its geometries, which get a whole number, a text and a real."""
    path = WORK / f"{name}.gpkg"
    if not path.exists():
        shapes = make(np.random.default_rng(list(name.encode())))
        numbers = range(len(shapes))
        columns = {
            "code": (ogr.OFTInteger, [number % 20 for number in numbers]),
            "label": (ogr.OFTString, [f"{name} {number}" for number in numbers]),
            "worth": (ogr.OFTReal, [number / 7 for number in numbers]),
        }
        kind = ogr.wkbPoint if shapes[0].geom_type == "Point" else ogr.wkbPolygon
        (WORK / "new.gpkg").unlink(missing_ok=True)
        vectors.write(WORK / "new.gpkg", shapes, kind=kind, **settings, **columns).rename(path)
    return path


def _circles(centres, radius):
    return shapely.buffer(shapely.points(centres), radius, quad_segs=16)


def parcels(count=500):
    """Two layers of octagons that each tile the same 100 km."""

    def make(random):
        steps = np.arange(2 * count + 1) / 2
        points = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
        points[2:-2:2, 2:-2:2] += random.uniform(-0.3, 0.3, (count - 1, count - 1, 2))
        points[1::2, ::2] = (points[:-1:2, ::2] + points[2::2, ::2]) / 2
        points[::2, 1::2] = (points[::2, :-1:2] + points[::2, 2::2]) / 2
        points[1::2, 2:-2:2] += random.uniform(-0.05, 0.05, (count, count - 1, 2))
        points[2:-2:2, 1::2] += random.uniform(-0.05, 0.05, (count - 1, count, 2))
        around = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
        rings = np.stack([points[x : x + 2 * count : 2, y : y + 2 * count : 2] for x, y in around], axis=2)
        return shapely.polygons(ORIGIN + rings.reshape(-1, 8, 2) * 100_000 / count)

    return [_layer(f"parcels-{name}-{count}", make) for name in "ab"]


def study_area():
    """A circle of 2 km among the parcels, and 200 points in it."""
    centre = ORIGIN + 50_000
    circle = _layer("study-area", lambda _: _circles([centre], 2000))
    return circle, _layer("study-points", lambda random: shapely.points(centre + random.uniform(-1400, 1400, (200, 2))))


def catchments(count=2000):
    """Circles of 1 km at random in a square of 3 km, and that square in nine."""
    corners = ORIGIN + 1000 * np.array(list(np.ndindex(3, 3)))
    return (
        _layer(f"catchments-{count}", lambda random: _circles(ORIGIN + random.uniform(0, 3000, (count, 2)), 1000)),
        _layer("nine-squares", lambda _: shapely.box(*corners.T, *(corners + 1000).T)),
    )


def ranges(count=5000):
    """Circles of 1 km at random, in a square so large that they lie 10 deep."""
    side = 1000 * (np.pi * count / 10) ** 0.5
    return _layer(f"ranges-{count}", lambda random: _circles(ORIGIN + random.uniform(0, side, (count, 2)), 1000))


def track():
    """Circles of 500 m around fixes that lie 2 m apart on a gentle curve."""
    along = np.arange(5000) * 2.0
    return _layer("track", lambda _: _circles(ORIGIN + np.column_stack([along, 300 * np.sin(along / 2000)]), 500))


def strips():
    """Slanted fields side by side, and coarse parcels."""
    corners = np.array([(0, 25_000), (5, 25_000), (30_005, 75_000), (30_000, 75_000)])
    fields = ORIGIN + corners + np.arange(10_000)[:, None, None] * np.array([5, 0])
    return _layer("strips", lambda _: shapely.polygons(fields)), parcels(20)[0]


def plots():
    """Circles of 250 m at random on `nlcd`, and that raster."""
    raster = gdal.Open(str(cover := mirrored("nlcd")))
    left, width, _, top, _, height = raster.GetGeoTransform()
    size = np.array([width * raster.RasterXSize, height * raster.RasterYSize])

    def make(random):
        return _circles((left, top) + size * random.uniform(0.01, 0.99, (35_000, 2)), 250)

    return _layer("plots", make, epsg=26912), cover
