"""quadrat:intersection, union, identity, difference, symmetricaldifference and clip."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingContext, QgsWkbTypes

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import (
    GRID_SIZE,
    OVERLAY,
    POLYGON_OR_LINE_INPUT,
    SLIVER_AREA,
    fields_prefix,
    kept_fields,
    polygon_options,
)
from ..base.native import run_native
from ..base.one_layer import OneLayer
from ..base.parameters import ANY_GEOMETRY, Layer, LayerDestination, Number, Parameter, Parameters
from ..base.pieces import Pieces, log_pieces
from ..binding import QuadratError
from ..io.crs import ellipsoid
from ..io.styles import style_features

HELP = """\
<p>Each piece is a valid multipolygon, and neighbouring pieces share their borders exactly. Features that overlap \
within one layer are not cut against each other.</p>
<p>The overlay layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped. Invalid \
polygons are repaired, unless you choose otherwise under the advanced parameters.</p>"""
LINES_HELP = """\
<p>The input layer may be lines too. Each piece is then a multilinestring, and a polygon holds its border.</p>"""
NATIVE_HELP = """\
<p>Other layers, such as points, are passed to QGIS's own algorithm of the same name.</p>"""
ANY_INPUT = Layer(
    "INPUT", "Input layer", "The features to cut. Their CRS is that of the result.", kinds=(ANY_GEOMETRY,)
)
ANY_OVERLAY = replace(OVERLAY, kinds=(ANY_GEOMETRY,))
MIN_AREA = Number(
    "MIN_AREA",
    "Minimum area",
    "Drops smaller polygons. In square layer units, or square metres if those are degrees.",
    advanced=True,
)
BY_DIMENSION = {
    QgsWkbTypes.GeometryType.PointGeometry: "points",
    QgsWkbTypes.GeometryType.LineGeometry: "lines",
    QgsWkbTypes.GeometryType.PolygonGeometry: "polygons",
}
PREFIX = fields_prefix(OVERLAY)
KEPT_FIELDS = kept_fields(POLYGON_OR_LINE_INPUT), kept_fields(OVERLAY)


def _parameters(title: str, first: Layer, second: Layer, *of_fields: Parameter) -> tuple[Parameter, ...]:
    """`of_fields` says which fields the result has."""
    result = LayerDestination("OUTPUT", title, "The pieces, with their layers' fields.", kind=ANY_GEOMETRY)
    return first, second, *of_fields, GRID_SIZE, MIN_AREA, SLIVER_AREA, *polygon_options(first, second), result


class Overlay(Pieces):
    """The parameters are those of QGIS's algorithm of the same name, so that a model can use either."""

    TAGS = ("overlay", "polygon", "overlap", "clip", "erase", "split", "land use")
    OPERATION: str
    HAS_OVERLAY_FIELDS = True
    #: Whether every piece is part of an input feature.
    WITHIN_INPUT = True

    def _needs_native(self) -> bool:
        """Whether the layers are others than the library overlays."""
        if len(self.sources) == 1:
            return True
        a, b = self.sources
        has_points = QgsWkbTypes.GeometryType.PointGeometry in (a.geometry_type, b.geometry_type)
        return has_points or b.is_lines or (a.is_lines and not self.WITHIN_INPUT)

    def _check_kinds(self, feedback: QgisFeedback) -> None:
        """QGIS's own algorithms give no reason when they fail on two kinds of geometry, or cut nothing."""
        if len(self.sources) == 1 or any(source.geometry_type not in BY_DIMENSION for source in self.sources):
            return
        a, b = self.sources
        kinds = list(BY_DIMENSION)
        held = f"'{a.name}' holds {BY_DIMENSION[a.geometry_type]} and '{b.name}' {BY_DIMENSION[b.geometry_type]}"
        if a.geometry_type != b.geometry_type and not self.WITHIN_INPUT:
            raise QuadratError(f"{held}, and the result cannot hold both; give two layers of one kind")
        if kinds.index(b.geometry_type) < kinds.index(a.geometry_type):
            feedback.warning(f"{held}, which cover none of them; to cut '{b.name}', make it the input layer")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        if self._needs_native():
            self._check_kinds(feedback)
            return {"OUTPUT": run_native(self, parameters, context, feedback)}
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
            "sliver_area": self.given["SLIVER_AREA"] or None,
            "ellipsoid": ellipsoid(a.crs),
            "keep_null_geometry": True,
        }
        with self.job("overlay", options, feedback) as job:
            result = self.write(job, kind, parameters, context, feedback)
            log_pieces(job.report(), quantity, a.crs, feedback)
        style_features(context, result, a.renderer if self.WITHIN_INPUT else None)
        return {"OUTPUT": result}


class Intersection(Overlay):
    NAME = "intersection"
    TITLE = "Intersection"
    HELP = (
        "<p>Makes one piece for each input feature and overlay feature that overlap, with the fields of both.</p>"
        + HELP
        + LINES_HELP
        + NATIVE_HELP
    )
    PARAMETERS = _parameters(TITLE, ANY_INPUT, ANY_OVERLAY, *KEPT_FIELDS, PREFIX)
    OPERATION = "intersection"


class Union(Overlay, OneLayer):
    NAME = "union"
    TITLE = "Union"
    HELP = (
        "<p>Cuts two polygon layers against each other and keeps every piece, with the fields of both. "
        "Those of a layer that is absent from a piece are NULL.</p>"
        "<p>Without an overlay layer, the input's features are cut against each other. Where several overlap, each "
        "gets a copy of the piece.</p>" + HELP + NATIVE_HELP
    )
    PARAMETERS = _parameters(TITLE, ANY_INPUT, replace(ANY_OVERLAY, optional=True), PREFIX)
    OPERATION = "union"
    WITHIN_INPUT = False

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        source, *overlay = self.sources
        has_more_axes = QgsWkbTypes.hasZ(source.wkb_type) or QgsWkbTypes.hasM(source.wkb_type)
        if overlay or has_more_axes or source.geometry_type != QgsWkbTypes.GeometryType.PolygonGeometry:
            return super().execute(parameters, context, feedback)
        options = {"each_feature": True, "min_area": self.given["MIN_AREA"] or None}
        result, _ = self.merge("flatten", options, parameters, context, feedback)
        style_features(context, result, source.renderer)
        return {"OUTPUT": result}


class Identity(Overlay):
    NAME = "identity"
    TITLE = "Identity"
    HELP = (
        "<p>Cuts the input layer along the overlay layer and keeps all of it, with the fields of both. "
        "Those of the overlay layer are NULL outside it.</p>" + HELP + LINES_HELP
    )
    PARAMETERS = _parameters(TITLE, POLYGON_OR_LINE_INPUT, OVERLAY, *KEPT_FIELDS, PREFIX)
    OPERATION = "identity"


class Difference(Overlay):
    NAME = "difference"
    TITLE = "Difference"
    HELP = (
        "<p>Keeps the part of each input feature that the overlay layer does not cover, with its own fields.</p>"
        + HELP
        + LINES_HELP
        + NATIVE_HELP
    )
    PARAMETERS = _parameters(TITLE, ANY_INPUT, ANY_OVERLAY)
    KEEPS_IDS = True
    OPERATION = "difference"
    HAS_OVERLAY_FIELDS = False


class SymmetricalDifference(Overlay):
    NAME = "symmetricaldifference"
    TITLE = "Symmetrical difference"
    HELP = (
        "<p>Keeps the part of each feature that the other layer does not cover. "
        "The other layer's fields are NULL there.</p>" + HELP + NATIVE_HELP
    )
    PARAMETERS = _parameters(TITLE, ANY_INPUT, ANY_OVERLAY, PREFIX)
    OPERATION = "symdiff"
    WITHIN_INPUT = False


class Clip(Overlay):
    NAME = "clip"
    TITLE = "Clip"
    HELP = (
        "<p>Keeps the part of each input feature that the overlay layer covers, with its own fields.</p>"
        + HELP
        + LINES_HELP
        + NATIVE_HELP
    )
    PARAMETERS = _parameters(TITLE, ANY_INPUT, ANY_OVERLAY)
    KEEPS_IDS = True
    OPERATION = "clip"
    HAS_OVERLAY_FIELDS = False
