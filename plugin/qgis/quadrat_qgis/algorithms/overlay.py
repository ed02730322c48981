"""quadrat:intersection, union, identity, difference and symmetricaldifference."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsWkbTypes,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import (
    GRID_SIZE,
    OVERLAY,
    POLYGON_INPUT,
    POLYGON_OR_LINE_INPUT,
    fields_prefix,
    kept_fields,
    polygon_options,
)
from ..base.parameters import ANY_GEOMETRY, LINES, POLYGONS, Layer, LayerDestination, Number, Parameter, Parameters
from ..base.pieces import Pieces
from ..io.crs import ellipsoid, unit
from ..io.styles import style_features

HELP = """\
<p>Each piece is a valid multipolygon, and neighbouring pieces share their borders exactly. Features that overlap \
within one layer are not cut against each other.</p>
<p>The overlay layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped. Invalid \
polygons are repaired, unless you choose otherwise under the advanced parameters.</p>"""
LINES_HELP = """\
<p>The input layer may be lines too. Each piece is then a multilinestring, and a polygon holds its border.</p>"""
MIN_AREA = Number(
    "MIN_AREA",
    "Minimum area",
    "Drops smaller polygons. In square layer units, or square metres if those are degrees.",
    advanced=True,
)
PREFIX = fields_prefix(OVERLAY)
KEPT_FIELDS = kept_fields(POLYGON_OR_LINE_INPUT), kept_fields(OVERLAY)


def _parameters(title: str, first: Layer, *of_fields: Parameter) -> tuple[Parameter, ...]:
    """`first` is the input layer, and `of_fields` says which fields the result has."""
    kind = ANY_GEOMETRY if LINES in first.kinds else POLYGONS
    result = LayerDestination("OUTPUT", title, "The pieces of the overlay, with their layers' fields.", kind=kind)
    return first, OVERLAY, *of_fields, GRID_SIZE, MIN_AREA, *polygon_options(first, OVERLAY), result


class Overlay(Pieces):
    """The parameters are those of QGIS's algorithm of the same name, so that a model can use either."""

    TAGS = ("overlay", "polygon", "overlap", "clip", "erase", "split", "land use")
    OPERATION: str
    HAS_OVERLAY_FIELDS = True
    #: Whether every piece is part of an input feature.
    WITHIN_INPUT = True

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
            "grid_size": self.given["GRID_SIZE"] or None,
            "min_area": self.given["MIN_AREA"] or None,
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


class Intersection(Overlay):
    NAME = "intersection"
    TITLE = "Intersection"
    HELP = (
        "<p>Makes one piece for each input feature and overlay feature that overlap, with the fields of both.</p>"
        + HELP
        + LINES_HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_OR_LINE_INPUT, *KEPT_FIELDS, PREFIX)
    OPERATION = "intersection"


class Union(Overlay):
    NAME = "union"
    TITLE = "Union"
    HELP = (
        "<p>Cuts two polygon layers against each other and keeps every piece, with the fields of both. "
        "Those of a layer that is absent from a piece are NULL.</p>" + HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_INPUT, PREFIX)
    OPERATION = "union"
    WITHIN_INPUT = False


class Identity(Overlay):
    NAME = "identity"
    TITLE = "Identity"
    HELP = (
        "<p>Cuts the input layer along the overlay layer and keeps all of it, with the fields of both. "
        "Those of the overlay layer are NULL outside it.</p>" + HELP + LINES_HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_OR_LINE_INPUT, *KEPT_FIELDS, PREFIX)
    OPERATION = "identity"


class Difference(Overlay):
    NAME = "difference"
    TITLE = "Difference"
    HELP = (
        "<p>Keeps the part of each input feature that the overlay layer does not cover, with its own fields.</p>"
        + HELP
        + LINES_HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_OR_LINE_INPUT)
    OPERATION = "difference"
    HAS_OVERLAY_FIELDS = False


class SymmetricalDifference(Overlay):
    NAME = "symmetricaldifference"
    TITLE = "Symmetrical difference"
    HELP = (
        "<p>Keeps the part of each feature that the other layer does not cover. "
        "The other layer's fields are NULL there.</p>" + HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_INPUT, PREFIX)
    OPERATION = "symdiff"
    WITHIN_INPUT = False
