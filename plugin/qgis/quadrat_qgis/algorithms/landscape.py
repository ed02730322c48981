"""quadrat:landscape, landscapezones and landscapesites."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsProcessingContext, QgsWkbTypes

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import CLASS_OPTIONS, IGNORE, INVALID, NEIGHBOURS, RESOURCES, class_raster
from ..base.parameters import (
    ANY_GEOMETRY,
    POINTS,
    TABLE,
    Choice,
    Choices,
    Field,
    Layer,
    LayerDestination,
    Number,
    Parameters,
    Text,
)
from ..base.table import TableAlgorithm
from ..binding import ZONES, choices
from ..io.crs import Placed, metres_per_unit, move_points
from ..io.projections import Projections
from ..io.records import Table, plain
from ..io.spool import Spool
from ..io.styles import style_values
from ..io.vector_sink import Row, VectorSink
from ..io.vector_source import VectorSource

HELP = """\
<p>A <b>patch</b> is a largest set of cells of one class that touch. The <b>level</b> says what a row describes: all \
classes together, one class, or one patch. Names, units and definitions are FRAGSTATS'. Lengths are in metres and \
areas in hectares, also on longitude and latitude. An undefined metric is NULL.</p>
<p>Nodata and ignored classes are outside the landscape: they add no area, and a side that faces them is no edge.</p>
<p>ENN keeps all patches of a landscape in memory. Every other metric takes a raster of any size.</p>"""
FEATURES_HELP = """\
<p>A cell belongs by its centre. A row has the fields of its feature. It has the geometry too, unless it is that of a \
class or a patch, and is coloured by MESH, or else by the first metric.</p>"""
COVER = class_raster("INPUT", "Raster layer", "BAND")
MEASURES = (
    Choice("LEVEL", "Level", "What each row describes.", choices=choices.LEVELS),
    Choices(
        "METRICS",
        "Metrics",
        "None means a few common ones. Patches have those from AREA to CAI; classes and landscapes have the others.",
        choices=choices.LANDSCAPE_METRICS,
    ),
    NEIGHBOURS,
    IGNORE,
)
ADVANCED = (
    Number(
        "EDGE_DEPTH",
        "Edge depth",
        "For core areas: a cell is core if every cell within this distance has its class. By default one cell.",
        advanced=True,
    ),
    Choice("EDGE_UNITS", "Edge depth units", "What that is measured in.", advanced=True, choices=choices.DEPTH_UNITS),
    Choice(
        "LAYOUT",
        "Layout of the class level",
        "By default a row for each class, but around sites a column for each metric of each class.",
        advanced=True,
        choices={None: "Default", **choices.LAYOUTS},
    ),
    *CLASS_OPTIONS,
    *RESOURCES,
)
PREFIX = Text("PREFIX", "Added fields prefix", "Text to put before the name of each added field.", advanced=True)
RESULT = LayerDestination(
    "OUTPUT", "Landscape metrics", "The features with added fields, or a table.", kind=ANY_GEOMETRY
)


class Landscapes(TableAlgorithm):
    """The raster is the job's layer A, and any features are its zones."""

    GROUP_ID = "landscape"
    GROUP = "Landscape metrics"
    TAGS = ("fragstats", "fragmentation", "patch", "edge", "mesh", "contagion", "core area", "lecos", "land cover")

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.options = self.options_from("LEVEL", "METRICS", "NEIGHBOURS", "EDGE_DEPTH", "EDGE_UNITS", "LAYOUT")
        for name, source in zip(self.layer_names, self.sources):
            self.options[name.lower()] = True
            self.option_names[name.lower()] = f"'{source.name}'"
        self.layer_names = []
        self.option_names["a"] = f"'{self.rasters[0].name}'"
        self.invalid = self.invalid or "repair"
        self.name_field = self.given.get("NAME_FIELD")
        if self.name_field:
            self.sources[0].choose_fields([self.name_field])

    def layer_number(self, side: int) -> int:
        return ZONES

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        crs = self.common_crs(context, feedback)
        options = self.options | {"metres_per_unit": metres_per_unit(crs)}
        layout = self.given["LAYOUT"] or ("wide" if "sites" in options else "long")
        is_wide = self.given["LEVEL"] == "class" and layout == "wide"
        # Each row of these is of one whole feature.
        is_of_features = self.given["LEVEL"] == "landscape" or is_wide
        source = self.sources[0] if self.sources and not self.name_field else None
        has_geometry = bool(source and is_of_features)
        with self.table_job("landscape", options, crs, feedback) as job, Spool() as waiting:

            def keep(_side: int, features: list[QgsFeature]) -> None:
                if source:
                    waiting.extend([list(map(source.row, features))])
                else:
                    job.push_classes(ZONES, [plain(self.sources[0].values(feature)[0]) for feature in features])

            def fields() -> list[list[QgsField]]:
                added = table.fields()
                for field in added:
                    field.setName((self.given.get("PREFIX") or "") + field.name())
                sink.check_class_fields(added if is_wide else [])
                return [list(source.fields()), added] if source else [added]

            table = self.table(job, feedback, keep)
            geometry = QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
            if source and has_geometry:
                geometry = source.wkb_type, source.crs
            sink = VectorSink(self, parameters, context, fields, *geometry)
            sink.rewritten = source if has_geometry and "zones" in options else None
            rows = _joined(table, chain.from_iterable(waiting), has_geometry) if source else _alone(table)
            result = sink.write(rows, self.inputs, feedback)
            report = job.report()
        feedback.info(f"Rows: {report['count']}; patches: {report['patches']}; classes: {report['classes']}")
        if source and has_geometry:
            style_values(context, result, sink.layout.names[len(source.fields()) + _shown(table)])
        return {"OUTPUT": result}


def _alone(table: Table) -> Iterator[Row]:
    for record in table:
        yield b"", record


def _joined(table: Table, features: Iterator[Row], has_geometry: bool) -> Iterator[Row]:
    """Each record after the values of its feature. Both come in the features' order."""
    number = -1
    for batch in table.batches():
        for wanted, record in zip(batch.columns.a.tolist(), batch.records):
            while number < wanted:
                wkb, values = next(features)
                number += 1
            yield wkb if has_geometry else b"", values + record


def _shown(table: Table) -> int:
    """Which of the added fields colours the result: the mesh size if it is there, or else the first metric."""
    names = [field.name() for field in table.fields()]
    metrics = [name for name in ("MESH", *names) if name in names and name[0].isupper()]
    return names.index(metrics[0]) if metrics else 0


class Landscape(Landscapes):
    NAME = "landscape"
    TITLE = "Landscape metrics"
    HELP = "<p>Measures the patches, the edges and the fragmentation of a categorical raster.</p>" + HELP
    PARAMETERS = (
        *COVER,
        *MEASURES,
        *ADVANCED,
        LayerDestination("OUTPUT", "Landscape metrics", "A table with a column for each metric.", kind=TABLE),
    )


class LandscapeZones(Landscapes):
    NAME = "landscapezones"
    TITLE = "Landscape metrics by zone"
    HELP = (
        "<p>Cuts each polygon out of a categorical raster, and measures its patches, edges and fragmentation. "
        "<b>MESH_CBC</b> is the mesh size of patches that the zone's border does not cut.</p>" + FEATURES_HELP + HELP
    )
    PARAMETERS = (
        *COVER,
        Layer("ZONES", "Zone layer", "The polygons to measure in. They may overlap, and be in any CRS."),
        *MEASURES,
        Field(
            "NAME_FIELD",
            "Zone name field",
            "Polygons with the same value are one zone, and the result is a table without their other fields.",
            advanced=True,
            of="ZONES",
        ),
        PREFIX,
        INVALID,
        *ADVANCED,
        RESULT,
    )


class LandscapeSites(Landscapes):
    NAME = "landscapesites"
    TITLE = "Landscape metrics around sites"
    HELP = (
        "<p>Measures the patches, edges and fragmentation in a circle of each radius around each point, and reads only "
        "the cells that those need. <b>data_share</b> is the part of a circle that has data. At the class level there "
        "is a column for each metric of each class, such as <b>PLAND_41</b>.</p>" + FEATURES_HELP + HELP
    )
    PARAMETERS = (
        *COVER,
        Layer("SITES", "Site layer", "The points to measure around, in any CRS.", kinds=(POINTS,)),
        Text(
            "RADIUS",
            "Radii (metres)",
            "One or several, such as 250,500,1000. Each gives a row for each site.",
            optional=False,
        ),
        *MEASURES,
        PREFIX,
        *ADVANCED,
        RESULT,
    )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self.options["radius"] = self.given["RADIUS"]

    def bring(self, moved: VectorSource, fixed: Placed, context: QgsProcessingContext, feedback: QgisFeedback) -> None:
        move_points(moved, fixed, context, feedback)
        self.projections = Projections(fixed.crs)
