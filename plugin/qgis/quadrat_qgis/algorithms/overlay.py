"""quadrat:intersection, union, identity, difference and symmetricaldifference."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterNumber,
    QgsWkbTypes,
)

from ..base.algorithm import DOUBLE, Parameters, QgisFeedback
from ..base.pieces import Pieces
from ..base.vector import LINES, POLYGONS
from ..io.crs import ellipsoid, unit
from ..io.styles import style_features

HELP = """\
<p>Each piece is a valid multipolygon, and neighbouring pieces share their borders exactly. Features that overlap \
within one layer are not cut against each other.</p>
<p>The overlay layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped. Invalid \
polygons are repaired, unless you choose otherwise under the advanced parameters.</p>"""
LINES_HELP = """\
<p>The input layer may be lines too. Each piece is then a multilinestring, and a polygon holds its border.</p>"""


class Overlay(Pieces):
    """The parameters are those of QGIS's algorithm of the same name, so that a model can use either."""

    TITLE: str
    OPERATION: str
    SUMMARY: str
    CHOOSES_FIELDS = False
    HAS_OVERLAY_FIELDS = True
    #: Whether every piece is part of an input feature.
    WITHIN_INPUT = True

    def name(self) -> str:
        return self.TITLE.lower().replace(" ", "")

    def displayName(self) -> str:
        return self.TITLE

    def tags(self) -> list[str]:
        return ["overlay", "polygon", "overlap", "clip", "erase", "split", "land use"]

    def shortHelpString(self) -> str:
        return f"<p>{self.SUMMARY}</p>{HELP}{LINES_HELP if LINES in self.LAYERS['INPUT'] else ''}"

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_pair()
        if self.CHOOSES_FIELDS:
            self.add_fields("INPUT", "Input fields to keep")
            self.add_fields("OVERLAY", "Overlay fields to keep")
        if self.HAS_OVERLAY_FIELDS:
            self.add_prefix("OVERLAY")
        self.add_grid_size()
        least = QgsProcessingParameterNumber("MIN_AREA", "Minimum area", DOUBLE, optional=True, minValue=0)
        self.add(
            least,
            "Drops smaller polygons. In square layer units, or square metres if those are degrees.",
            advanced=True,
        )
        self.add_engine_options(*self.LAYERS)
        kind = QgsProcessing.SourceType.TypeVectorAnyGeometry if LINES in self.LAYERS["INPUT"] else POLYGONS
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", self.TITLE, kind),
            "The pieces of the overlay, with their layers' fields.",
        )

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        self.bring(b, a, context, feedback)
        if not self.HAS_OVERLAY_FIELDS:
            b.choose_fields([])
        kinds = QgsWkbTypes.Type
        quantity, kind = ("length", kinds.MultiLineString) if a.is_lines else ("area", kinds.MultiPolygon)
        options = {
            "operation": self.OPERATION,
            "lines": a.is_lines,
            "grid_size": self.optional_number(parameters, "GRID_SIZE", context) or None,
            "min_area": self.optional_number(parameters, "MIN_AREA", context) or None,
            "ellipsoid": ellipsoid(a.crs),
        }
        with self.job("overlay", options, feedback) as job:
            result = self.write(job, kind, parameters, context, feedback)
            report = job.report()
        dropped = f", and {report['dropped_area']:.12g} dropped" if report.get("dropped_area") else ""
        total = f"{quantity}: {report[quantity]:.12g}{dropped} ({unit(a.crs, quantity)})"
        feedback.info(f"Pieces: {report['count']}; {total}")
        style_features(context, result, a.renderer if self.WITHIN_INPUT else None)
        return {"OUTPUT": result}


class TwoSided(Overlay):
    """Its result has pieces of the overlay layer alone, so both layers must be polygons."""

    LAYERS: ClassVar = {"INPUT": [POLYGONS], "OVERLAY": [POLYGONS]}
    WITHIN_INPUT = False


class Intersection(Overlay):
    TITLE = "Intersection"
    OPERATION = "intersection"
    SUMMARY = "Makes one piece for each input feature and overlay feature that overlap, with the fields of both."
    CHOOSES_FIELDS = True


class Union(TwoSided):
    TITLE = "Union"
    OPERATION = "union"
    SUMMARY = (
        "Cuts two polygon layers against each other and keeps every piece, with the fields of both. "
        "Those of a layer that is absent from a piece are NULL."
    )


class Identity(Overlay):
    TITLE = "Identity"
    OPERATION = "identity"
    SUMMARY = (
        "Cuts the input layer along the overlay layer and keeps all of it, with the fields of both. "
        "Those of the overlay layer are NULL outside it."
    )
    CHOOSES_FIELDS = True


class Difference(Overlay):
    TITLE = "Difference"
    OPERATION = "difference"
    SUMMARY = "Keeps the part of each input feature that the overlay layer does not cover, with its own fields."
    HAS_OVERLAY_FIELDS = False


class SymmetricalDifference(TwoSided):
    TITLE = "Symmetrical difference"
    OPERATION = "symdiff"
    SUMMARY = (
        "Keeps the part of each feature that the other layer does not cover. The other layer's fields are NULL there."
    )
