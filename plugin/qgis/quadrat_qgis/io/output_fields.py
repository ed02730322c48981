"""The fields of a result as its format can hold them: their names, keys, lists and domains."""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal, ogr
from qgis.core import Qgis, QgsField, QgsFieldConstraints, QgsFields
from qgis.PyQt.QtCore import QByteArray, QDateTime, Qt, QTime

from ..binding import Feedback, csv_text, field_names
from ..compat import BINARY, DATE_TIME, INT, LISTS, LONG, MAP, NULL_TYPES, REAL, TEXT, TIME
from .gdal_errors import strictly_writing, try_open

#: Stands for the extension of a temporary layer.
MEMORY = "memory:"
HAVE_DOMAINS = ("GPKG", "OpenFileGDB", "FileGDB")
_GEOJSON = (".geojson", ".json", ".geojsonl", ".geojsons")
DBASE = (".shp", ".dbf")
DBASE_NAME_BYTES = 10
_HAVE_BINARY = (".gpkg", ".sqlite", ".fgb")
_WRITES_OBJECTS = Qgis.QGIS_VERSION_INT >= 33400
_EXACT_WIDTH = 16
# What a real field of no stated width holds before its decimals, with the sign and the point.
_DBASE_WHOLE_DIGITS = 9


class Domain(NamedTuple):
    """The values that a field may have, as a file defines them."""

    file: str
    name: str


class InputField(QgsField):
    #: QGIS's own fields do not carry theirs from one file to another.
    domain: Domain | None = None


def domains_in(file: str, table: str | int) -> dict[str, Domain]:
    """By the name of the field."""
    dataset = try_open(file, kind=gdal.OF_VECTOR)
    layer = dataset and dataset.GetLayer(table)
    fields = [] if layer is None else layer.schema
    return {field.GetName(): Domain(file, field.GetDomainName()) for field in fields if field.GetDomainName()}


def _is_fid(field: QgsField) -> bool:
    return bool(field.name().lower() == "fid" and field.type() in (INT, LONG))


def _as_text(value: object) -> str | None:
    if isinstance(value, NULL_TYPES):
        return None
    if isinstance(value, QDateTime):
        return str(value.toString(Qt.DateFormat.ISODateWithMs)).replace(".000", "") or None
    if isinstance(value, QTime):
        return str(value.toString("HH:mm:ss.zzz")).removesuffix(".000") or None
    if isinstance(value, (QByteArray, bytes)):
        return bytes(value).hex().upper()
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=_as_text)


class OutputFields:
    """`groups` has the fields of each input in turn, and `extension` is empty for a table on a server.

    If each row is another feature of the first input, `key` is the place of the field that tells those apart.
    """

    def __init__(self, groups: Sequence[Sequence[QgsField]], extension: str, key: int | None, encoding: str) -> None:
        given = [field for group in groups for field in group]
        fid = next((place for place, field in enumerate(groups[0]) if _is_fid(field)), None)
        self._is_csv = extension == ".csv"
        self._is_dbase = extension in DBASE
        #: Whether the output's ids are the input's, so that QGIS must not number them anew.
        self.keeps_ids = key is not None and extension == ".gpkg"
        # A GeoPackage takes its ids from a field named fid, and so does one that a temporary layer is saved as.
        self._numbered = fid if extension == MEMORY and key is None else None
        self._copied = key if self.keeps_ids and fid is None else self._numbered
        self._numbers = count(1)
        reserved = ["geom"] if extension == ".gpkg" else []
        if fid is None and (extension == ".gpkg" or (extension == MEMORY and any(map(_is_fid, given)))):
            reserved.append("fid")
        wanted = [csv_text(field.name()) if self._is_csv else field.name() for field in given]
        *self.names, input_fid = field_names([*wanted, "input_fid"], reserved, self._is_dbase and encoding == "UTF-8")

        self._as_text = [place for place, field in enumerate(given) if _becomes_text(field, extension)]
        domains = (getattr(field, "domain", None) for field in given)
        self._domains = {name: own for name, own in zip(self.names, domains) if own and extension == ".gpkg"}
        self.fields = QgsFields()
        for place, (field, name) in enumerate(zip(given, self.names)):
            self.fields.append(QgsField(name, TEXT) if place in self._as_text else self._adapted(field, name))
        if self._copied is not None:
            self.fields.append(QgsField("fid" if self.keeps_ids else input_fid, LONG))

    def _adapted(self, given: QgsField, name: str) -> QgsField:
        field = QgsField(given)
        field.setName(name)
        # A result may repeat a value or lack it.
        field.setConstraints(QgsFieldConstraints())
        if self._is_csv and not field.isNumeric():
            # Guarded text is one character longer.
            field.setLength(0)
        is_wide = field.type() == REAL and field.length() > _EXACT_WIDTH and field.precision() > 0
        if is_wide and (not self._is_dbase or field.length() - field.precision() <= _DBASE_WHOLE_DIGITS):
            # QGIS rounds to the precision by scaling, which changes the last digit of so wide a number.
            field.setLength(0)
            field.setPrecision(0)
        return field

    def attributes(self, values: list[Any]) -> list[Any]:
        """What the next feature holds in these fields."""
        values = [*values] if self._copied is None else [*values, values[self._copied]]
        if self._numbered is not None:
            values[self._numbered] = next(self._numbers)
        for place in self._as_text:
            values[place] = _as_text(values[place])
        if self._is_csv:
            return [csv_text(value) if isinstance(value, str) else value for value in values]
        return values

    def add_domains(self, draft: Path, name: str, feedback: Feedback, package: str = "") -> None:
        """Gives the fields of a finished GeoPackage their domains. It may be bound for a `package` with its own."""
        if not self._domains:
            return
        with strictly_writing(name):
            output = gdal.OpenEx(str(draft), gdal.OF_VECTOR | gdal.OF_UPDATE)
            layer = output.GetLayer()
            holders = [output, *filter(None, [package and try_open(package, kind=gdal.OF_VECTOR)])]
            for field, domain in self._domains.items():
                if not _copy_domain(domain, holders):
                    feedback.warning(f"the field '{field}' loses its domain, since another is named '{domain.name}'")
                    continue
                changed = ogr.FieldDefn(field)
                changed.SetDomainName(domain.name)
                layer.AlterFieldDefn(layer.GetLayerDefn().GetFieldIndex(field), changed, ogr.ALTER_DOMAIN_FLAG)
            del layer, output, holders


def _becomes_text(field: QgsField, extension: str) -> bool:
    """Lists and objects become JSON, and bytes hexadecimal digits."""
    if field.type() == MAP and extension:
        # QGIS writes an object as one only to a GeoPackage.
        return not (_WRITES_OBJECTS and extension in (".gpkg", MEMORY))
    if extension in ("", MEMORY):
        return False
    if field.type() == DATE_TIME:
        # QGIS's own text for it lacks the time zone.
        return extension in DBASE
    if field.type() == TIME:
        # FlatGeobuf would store it as a date with a time, and cannot read that back.
        return extension == ".fgb"
    if field.type() == BINARY:
        return extension not in _HAVE_BINARY
    return field.type() in LISTS and extension not in _GEOJSON


def _rule(domain: ogr.FieldDomain) -> object:
    if domain.GetDomainType() == ogr.OFDT_CODED:
        return domain.GetEnumeration()
    if domain.GetDomainType() == ogr.OFDT_RANGE:
        return domain.GetMinAsDouble(), domain.IsMinInclusive(), domain.GetMaxAsDouble(), domain.IsMaxInclusive()
    return domain.GetGlob()


def _copy_domain(domain: Domain, holders: list[gdal.Dataset]) -> bool:
    """Copies it to the first of the `holders`. False if one of them has another domain of that name."""
    source: Any = try_open(domain.file, kind=gdal.OF_VECTOR)
    own = source.GetFieldDomain(domain.name)
    present = [holder.GetFieldDomain(domain.name) for holder in holders]
    if any(other is not None and _rule(other) != _rule(own) for other in present):
        return False
    return present[0] is not None or bool(holders[0].AddFieldDomain(own))
