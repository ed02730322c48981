"""Small inputs as people have them, for the tests of every host."""

import csv
import json
import re
import zipfile

import numpy as np
from osgeo import gdal, ogr
from shapely import box

from . import rasters, vectors

CLASS_NAMES = {1: "Water", 2: "Forest", 5: "Urban"}
PARCEL_IDS = [2, 3, 4711]
USES = {"1": "Forest", "2": "Meadow"}


def text(path, content, encoding="utf-8"):
    path.write_bytes(content.encode(encoding))
    return path


def table(path):
    """The rows of a CSV file, each by the names of its columns."""
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(path, name, kind=str):
    return [kind(row[name]) if row[name] else None for row in table(path)]


def geojson(path, *features):
    """Each feature is a geometry or None, its properties, and perhaps its id."""
    listed = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": properties}
        | ({"id": own[0]} if own else {})
        for shape, properties, *own in features
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
    return text(path, json.dumps({"type": "FeatureCollection", "crs": crs, "features": listed}))


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def workbook(path, names, numbers, from_1904=False):
    """An .xlsx file with one row of numbers. The last is shown as a date with a time."""
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    header = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in names)
    row = "".join(f'<c s="{int(at == len(names))}"><v>{number}</v></c>' for at, number in enumerate(numbers, 1))

    def link(kind, target):
        return (
            '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
            f'<Relationship Id="rId1" Type="{kinds}/{kind}" Target="{target}"/></Relationships>'
        )

    parts = {
        "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
        "xl/workbook.xml": f'<workbook {space} xmlns:r="{kinds}"><workbookPr date1904="{int(from_1904)}"/>'
        '<sheets><sheet name="records" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/styles.xml": f'<styleSheet {space}><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd h:mm:ss"/>'
        '</numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>',
        "xl/worksheets/sheet1.xml": f'<worksheet {space}><sheetData><row r="1">{header}</row><row r="2">{row}</row>'
        "</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def parcels(path, key="parcel_id"):
    """Three strips of 10 by 10 m with the ids PARCEL_IDS, and a field `use` that has a coded domain."""
    dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0)
    dataset.AddFieldDomain(ogr.CreateCodedFieldDomain("uses", "", ogr.OFTInteger, ogr.OFSTNone, USES))
    layer = dataset.CreateLayer("parcels", rasters.spatial_reference(32633), ogr.wkbPolygon, [f"FID={key}"])
    field = ogr.FieldDefn("use", ogr.OFTInteger)
    field.SetDomainName("uses")
    layer.CreateField(field)
    for place, number in enumerate(PARCEL_IDS):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(number)
        feature["use"] = 1 + place % 2
        feature.SetGeometry(ogr.CreateGeometryFromWkb(box(10 * place, 0, 10 * place + 10, 10).wkb))
        layer.CreateFeature(feature)
    return path


def ids(path):
    dataset = ogr.Open(str(path))
    return [feature.GetFID() for feature in dataset.GetLayer()]


def domain_of(path, field):
    dataset = gdal.OpenEx(str(path))
    name = next(own.GetDomainName() for own in dataset.GetLayer().schema if own.name == field)
    return name and dataset.GetFieldDomain(name).GetEnumeration()


def short_shapefile(folder):
    """Ten shapes, and a table with five rows."""
    squares = [box(10 * place, 0, 10 * place + 10, 10) for place in range(10)]
    vectors.numbered(folder / "half.shp", squares[:5])
    whole = vectors.numbered(folder / "whole.shp", squares)
    (folder / "half.dbf").replace(folder / "whole.dbf")
    return whole


def basins(path):
    """An ASCII grid of four codes that single floats cannot tell apart."""
    header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999.0\n"
    return text(path, f"{header}17010101.0 17010102.0\n17010103.0 17010104.0\n")


#: The nodata value in the header, the same in a cell, and the other cells.
TEXT_GRIDS = [
    ("-3.4028234663852885981e+38", "-3.4028234663852885981e+38", [21000001, 21000003]),
    ("-3.4e+38", "-3.4e+38", [21000001, 21000003]),
    ("-3.4028234663852886e+38", "-3.402823466e+38", [1, 3]),
    ("-9999", "-9999", [3100000001, 3100000002]),
]


def text_grid(path, nodata, cells):
    header = f"ncols {len(cells)}\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {nodata}\n"
    return text(path, header + " ".join(map(str, cells)) + "\n")


def picture(path):
    """A red, a green and a blue column."""
    return rasters.write(path, *(255 * np.eye(3, dtype="uint8")[[band] * 3] for band in range(3)))


def coloured(path, cells, nodata=None):
    def paint(dataset):
        colours = gdal.ColorTable()
        for code in range(1, 6):
            colours.SetColorEntry(code, (40 * code, 0, 0, 255))
        dataset.GetRasterBand(1).SetColorTable(colours)

    return rasters.write(path, cells, nodata=nodata, edit=paint)


def variables(*metrics):
    """Their names in NetCDF, which an older GDAL numbers."""
    is_exact = int(gdal.VersionInfo()) >= 3_09_00_00
    return [name if is_exact else f"{name}{number}" for number, name in enumerate(metrics, 1)]


def _attribute_table(columns):
    attributes = gdal.RasterAttributeTable()
    for name, usage in columns.items():
        attributes.CreateColumn(name, gdal.GFT_Integer, usage)
    attributes.CreateColumn("Label", gdal.GFT_String, gdal.GFU_Name)
    names = CLASS_NAMES if columns else {code: CLASS_NAMES.get(code, "") for code in range(1, 6)}
    for row, (code, name) in enumerate(names.items()):
        for place in range(len(columns)):
            attributes.SetValueAsInt(row, place, code)
        attributes.SetValueAsString(row, len(columns), name)
    if not columns:
        attributes.SetLinearBinning(1, 1)
    return attributes


_TABLES = {
    "one column": {"ID": gdal.GFU_MinMax},
    "two columns": {"From": gdal.GFU_Min, "To": gdal.GFU_Max},
    "linear binning": {},
}
NAME_SOURCES = [*_TABLES, "vat.dbf", "flags"]


def named_classes(folder, source):
    """A raster whose classes have CLASS_NAMES in one of the NAME_SOURCES."""
    cells = np.array([[1, 2, 2], [5, 5, 5]], "uint8")
    path = folder / "cover.tif"
    if source in _TABLES:
        attributes = _attribute_table(_TABLES[source])
        return rasters.write(path, cells, edit=lambda dataset: dataset.GetRasterBand(1).SetDefaultRAT(attributes))
    if source == "vat.dbf":
        codes, names = (ogr.OFTInteger, list(CLASS_NAMES)), (ogr.OFTString, list(CLASS_NAMES.values()))
        vectors.write(folder / "names.shp", [None] * 3, Value=codes, Count=(ogr.OFTReal, [1, 2, 3]), LABEL=names)
        (folder / "names.dbf").rename(folder / "cover.tif.vat.dbf")
        return rasters.write(path, cells)
    flags = {"flag_values": "{1,2,5}", "flag_meanings": " ".join(CLASS_NAMES.values())}
    rasters.write(path, cells, edit=lambda dataset: dataset.GetRasterBand(1).SetMetadata(flags))
    gdal.Translate(str(folder / "cover.nc"), str(path))
    return folder / "cover.nc"


def names_in(page):
    """The classes whose code a report puts beside the right name."""
    words = " ".join(re.sub("<[^>]*>", " ", page.read_text()).split())
    return {code: name for code, name in CLASS_NAMES.items() if f"{code} {name}" in words}


def corridor(height):
    """Points 20 m apart on a strip 20 m wide that bends at a right angle. It covers 7,600 square metres."""
    places = {
        (x, y) for along in range(0, 201, 20) for across in (0, 20) for x, y in ((along, across), (across, along))
    }
    return [(x, y, height) for x, y in sorted(places)]
