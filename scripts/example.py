"""Writes the made-up data of docs/guide/first-steps.md, for `make run`: example.py FOLDER"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, ogr, osr

CELLS = 1024
CELL_SIZE = 30
WEST = 4_300_000
NORTH = 3_200_000
SIDE = CELLS * CELL_SIZE
#: The name and the colour of each class, from 1 up.
CLASSES = {
    "Water": (70, 120, 200),
    "Wetland": (130, 190, 190),
    "Forest": (30, 110, 50),
    "Grassland": (170, 210, 110),
    "Cropland": (240, 210, 110),
    "Settlement": (200, 60, 50),
}
SPECIES = ["heron", "snipe", "woodpecker", "skylark", "partridge", "swift"]

# The legacy generator gives the same numbers in every version of NumPy, so the guide can print its results.
Random = np.random.RandomState


def noise(random: Random) -> NDArray[Any]:
    """Hills of every size, in whole numbers."""
    heights = np.zeros((1, 1), np.int64)
    while len(heights) < CELLS:
        heights = heights.repeat(2, 0).repeat(2, 1)
        for axis in (0, 1):
            heights = (np.roll(heights, 1, axis) + 2 * heights + np.roll(heights, -1, axis)) // 4
        roughness = 2**16 // max(len(heights), 32)
        heights += random.randint(-roughness, roughness, heights.shape)
    return heights


def write_cover(path: Path, cells: NDArray[Any], crs: Any) -> None:
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), CELLS, CELLS, 1, gdal.GDT_Byte, ["COMPRESS=DEFLATE"])
    dataset.SetSpatialRef(crs)
    dataset.SetGeoTransform([WEST, CELL_SIZE, 0, NORTH, 0, -CELL_SIZE])
    band = dataset.GetRasterBand(1)
    colours = gdal.ColorTable()
    for code, colour in enumerate(CLASSES.values(), 1):
        colours.SetColorEntry(code, colour)
    band.SetColorTable(colours)
    band.SetCategoryNames(["", *CLASSES])
    band.WriteArray(cells)


def write_layer(path: Path, field: str, features: list[tuple[str, str]], crs: Any) -> None:
    """Each feature is the field's text, and a geometry as WKT."""
    path.unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, crs, ogr.CreateGeometryFromWkt(features[0][1]).GetGeometryType())
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTString))
    layer.StartTransaction()
    for text, wkt in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(field, text)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def place(east: float, south: float) -> str:
    """A position that is given as shares of the map's side, from its north-west corner."""
    return f"{WEST + east * SIDE} {NORTH - south * SIDE}"


def districts() -> list[tuple[str, str]]:
    """Four triangles that meet off the middle."""
    corners = [place(0, 0), place(1, 0), place(1, 1), place(0, 1), place(0, 0)]
    middle = place(0.375, 0.5625)
    sides = zip(["North", "East", "South", "West"], corners, corners[1:])
    return [(name, f"POLYGON (({middle}, {start}, {end}, {middle}))") for name, start, end in sides]


def main(folder: Path) -> None:
    gdal.UseExceptions()
    ogr.UseExceptions()
    folder.mkdir(parents=True, exist_ok=True)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(3035)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    random = Random(1)

    heights = noise(random)
    before = 1 + np.digitize(heights, np.percentile(heights, [4, 10, 50, 68, 95]))
    # In the most sought-after places, forest is cleared and cropland is built on.
    pressure = noise(random)
    after = np.where(pressure > np.percentile(pressure, 85), np.array([0, 1, 2, 5, 4, 6, 6])[before], before)
    write_cover(folder / "cover2001.tif", before, crs)
    write_cover(folder / "cover2021.tif", after, crs)
    write_layer(folder / "districts.gpkg", "name", districts(), crs)

    # Each bird lives in one class of land cover.
    cells = random.randint(0, CELLS, (2000, 2))
    birds = [
        (SPECIES[after[row, column] - 1], f"POINT ({place((column + 0.5) / CELLS, (row + 0.5) / CELLS)})")
        for column, row in cells
    ]
    write_layer(folder / "birds.gpkg", "species", birds, crs)
    plots = [(f"Plot {number}", f"POINT ({place(number / 4, number / 4)})") for number in (1, 2, 3)]
    write_layer(folder / "plots.gpkg", "name", plots, crs)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
