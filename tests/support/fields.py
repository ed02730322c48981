"""Seeded values of every type of field, with NULLs and unset values, and what each format makes of them."""

import datetime
import json
import random
import re

from osgeo import gdal, ogr
from shapely import Point, box

from . import rasters

WORDS = ["forêt", 'a "b", c', "森林", "it's; DROP TABLE", "two\nlines", "007", "<b>&amp;</b>"]
DAY = datetime.date(2000, 1, 1)


def _day(chance):
    return (DAY + datetime.timedelta(chance.randrange(-20_000, 9_000))).isoformat()


def _clock(chance):
    return f"{chance.randrange(24):02}:{chance.randrange(60):02}:{chance.randrange(60):02}"


def _list_of(value):
    return lambda chance: [value(chance) for _ in range(chance.randrange(1, 4))]


def _small(chance):
    return chance.choice([0, chance.randrange(-30_000, 30_000)])


def _large(chance):
    return chance.randrange(-(2**59), 2**59)


def _real(chance):
    return chance.randrange(-(2**28), 2**28) / 64 + 1 / 128


def _word(chance):
    return chance.choice(WORDS)


#: The OGR type and subtype of each field, and how a value of it is drawn.
TYPES = {
    "flag": (ogr.OFTInteger, ogr.OFSTBoolean, lambda chance: chance.randrange(2)),
    "short": (ogr.OFTInteger, ogr.OFSTInt16, _small),
    "whole": (ogr.OFTInteger, ogr.OFSTNone, lambda chance: 30_000 * _small(chance)),
    "large": (ogr.OFTInteger64, ogr.OFSTNone, _large),
    "single": (ogr.OFTReal, ogr.OFSTFloat32, lambda chance: _small(chance) / 4),
    "real": (ogr.OFTReal, ogr.OFSTNone, _real),
    "text": (ogr.OFTString, ogr.OFSTNone, _word),
    "day": (ogr.OFTDate, ogr.OFSTNone, _day),
    "clock": (ogr.OFTTime, ogr.OFSTNone, _clock),
    "moment": (ogr.OFTDateTime, ogr.OFSTNone, lambda chance: f"{_day(chance)}T{_clock(chance)}Z"),
    "bytes": (ogr.OFTBinary, ogr.OFSTNone, lambda chance: b"\xff" + chance.randbytes(5)),
    "wholes": (ogr.OFTIntegerList, ogr.OFSTNone, _list_of(_small)),
    "larges": (ogr.OFTInteger64List, ogr.OFSTNone, _list_of(_large)),
    "reals": (ogr.OFTRealList, ogr.OFSTNone, _list_of(_real)),
    "texts": (ogr.OFTStringList, ogr.OFSTNone, _list_of(_word)),
}
_LISTS = ("wholes", "larges", "reals", "texts")
#: By extension, the driver of each input and the fields that it cannot hold.
INPUTS = {
    "gpkg": ("GPKG", ("clock", *_LISTS)),
    "sqlite": ("SQLite", ()),
    "geojson": ("GeoJSON", ("bytes",)),
    "fgb": ("FlatGeobuf", ("clock", "day", *_LISTS)),
    "shp": ("ESRI Shapefile", ("clock", "moment", "bytes", *_LISTS)),
    "gml": ("GML", ("bytes",)),
}
OUTPUTS = ("gpkg", "shp", "fgb", "geojson", "csv")
ROWS = 12
#: Covers every feature.
EVERYWHERE = box(-1, -1, 2 * ROWS, 2)


def write(path, seed, as_points=False):
    """Gives the rows that were written. Each has its number in `row`; the second is all NULL, and the third unset."""
    driver, lacking = INPUTS[path.suffix[1:]]
    names = [name for name in TYPES if name not in lacking]
    chance = random.Random(seed)
    dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0)
    options = ["ENCODING=UTF-8"] * (path.suffix == ".shp")
    kind = ogr.wkbPoint if as_points else ogr.wkbPolygon
    layer = dataset.CreateLayer("layer", rasters.spatial_reference(32633), kind, options)
    layer.CreateField(ogr.FieldDefn("row", ogr.OFTInteger))
    for name in names:
        field = ogr.FieldDefn(name, TYPES[name][0])
        if path.suffix != ".shp":
            field.SetSubType(TYPES[name][1])
        layer.CreateField(field)
    rows = []
    for number in range(ROWS):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["row"] = number
        shape = Point(2 * number, 0) if as_points else box(2 * number, 0, 2 * number + 1, 1)
        feature.SetGeometry(ogr.CreateGeometryFromWkb(shape.wkb))
        rows.append(dict.fromkeys(names))
        for name in names:
            state = ["set", "null", "unset"][number] if number < 3 else chance.choice(["set", "set", "null", "unset"])
            if state == "null":
                feature.SetFieldNull(name)
            elif state == "set":
                rows[-1][name] = _set(feature, name, TYPES[name][2](chance))
        layer.CreateFeature(feature)
    return rows


def _set(feature, name, value):
    if isinstance(value, bytes):
        feature.SetFieldBinaryFromHexString(name, value.hex())
    elif name == "larges":
        feature.SetFieldInteger64List(feature.GetFieldIndex(name), value)
    else:
        feature[name] = value
    return value


def _meaning(name, value):
    """A value as it was drawn, from any spelling that a format may give it."""
    if value is None or value == "":
        return None
    if name in _LISTS:
        return json.loads(value) if isinstance(value, str) else value
    if name == "bytes":
        return bytes.fromhex(value)
    if name == "flag":
        return int({"true": 1, "false": 0, "t": 1, "f": 0}.get(str(value).lower(), value))
    if name in ("day", "clock", "moment"):
        text = re.sub(r"\+00(:00)?$", "Z", value.replace("/", "-").replace(" ", "T").replace(".000", ""))
        return text.removesuffix("T00:00:00") if name == "day" else text
    return value if name == "text" else (float if name in ("single", "real") else int)(value)


def read(path, names):
    """The rows of an output, in the order in which they were drawn."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=["ADJUST_TYPE=YES"] * (path.suffix == ".shp"))
    rows = {}
    for feature in dataset.GetLayer():
        values = {name: feature[name] if feature.IsFieldSetAndNotNull(name) else None for name in names}
        rows[int(feature["row"])] = {name: _meaning(name, value) for name, value in values.items()}
    return [rows[number] for number in sorted(rows)]
