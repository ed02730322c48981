"""quadrat:intersection, union, identity, difference and symmetricaldifference."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsWkbTypes,
)

from ..binding import NONE, A, B
from ..crs import align, area_unit, ellipsoid
from ..spool import Spool
from ..styles import style_features
from ..vector_sink import Row, VectorSink
from .base import DOUBLE, Parameters, QgisFeedback
from .vector import POLYGONS, VectorAlgorithm

HELP = """\
<p>Each piece is a valid multipolygon, and neighbouring pieces share their borders exactly. Features that overlap \
within one layer are not cut against each other.</p>
<p>The overlay layer is reprojected to the input layer's CRS. Curves become lines, and Z and M are dropped. Invalid \
polygons are repaired, unless you choose otherwise under the advanced parameters.</p>"""


class Overlay(VectorAlgorithm):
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
        return f"<p>{self.SUMMARY}</p>{HELP}"

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_pair()
        if self.CHOOSES_FIELDS:
            self.add_fields("INPUT", "Input fields to keep")
            self.add_fields("OVERLAY", "Overlay fields to keep")
        if self.HAS_OVERLAY_FIELDS:
            prefix = QgsProcessingParameterString("OVERLAY_FIELDS_PREFIX", "Overlay fields prefix", optional=True)
            self.add(prefix, "Goes before the name of each field of the overlay layer.", advanced=True)
        self.add_grid_size()
        least = QgsProcessingParameterNumber("MIN_AREA", "Minimum area", DOUBLE, optional=True, minValue=0)
        self.add(
            least,
            "Drops smaller polygons. In square layer units, or square metres if those are degrees.",
            advanced=True,
        )
        self.add_engine_options(*self.LAYERS)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", self.TITLE, POLYGONS), "The pieces.")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        align(b, a, context, feedback)
        if not self.HAS_OVERLAY_FIELDS:
            b.choose_fields([])
        fields = a.fields(), b.fields(self.parameterAsString(parameters, "OVERLAY_FIELDS_PREFIX", context))
        sink = VectorSink(self, parameters, context, fields, QgsWkbTypes.Type.MultiPolygon, a.crs)
        options = {
            "operation": self.OPERATION,
            "grid_size": self.optional_number(parameters, "GRID_SIZE", context) or None,
            "min_area": self.optional_number(parameters, "MIN_AREA", context) or None,
            "ellipsoid": ellipsoid(a.crs),
        }
        with self.job("overlay", options, feedback) as job, Spool() as of_a, Spool() as of_b:
            spools = of_a, of_b

            def keep(side: int, features: list[QgsFeature]) -> None:
                spools[side].extend(map(self.sources[side].values, features))

            def values(side: int, number: int) -> list[object]:
                return [None] * len(fields[side]) if number == NONE else spools[side].get(number)

            def rows() -> Iterator[Row]:
                for batch in self.results(job, feedback, keep):
                    for wkb, in_a, in_b in zip(batch.wkb, batch.a.tolist(), batch.b.tolist()):
                        yield wkb, values(A, in_a) + values(B, in_b)

            result, report = sink.write(rows(), self.sources, feedback), job.report()
        dropped = f", and {report['dropped_area']:.12g} dropped" if report["dropped_area"] else ""
        feedback.info(f"Pieces: {report['count']}; area: {report['area']:.12g}{dropped} ({area_unit(a.crs)})")
        style_features(context, result, a.renderer if self.WITHIN_INPUT else None)
        return {"OUTPUT": result}


class Intersection(Overlay):
    TITLE, OPERATION = "Intersection", "intersection"
    SUMMARY = "Makes one piece for each input feature and overlay feature that share area, with the fields of both."
    CHOOSES_FIELDS = True


class Union(Overlay):
    TITLE, OPERATION = "Union", "union"
    SUMMARY = (
        "Cuts two polygon layers against each other and keeps every piece, with the fields of both. "
        "Those of a layer that is absent from a piece are NULL."
    )
    WITHIN_INPUT = False


class Identity(Overlay):
    TITLE, OPERATION = "Identity", "identity"
    SUMMARY = (
        "Cuts the input layer along the overlay layer and keeps all of it, with the fields of both. "
        "Those of the overlay layer are NULL outside it."
    )
    CHOOSES_FIELDS = True


class Difference(Overlay):
    TITLE, OPERATION = "Difference", "difference"
    SUMMARY = "Keeps the part of each input feature that the overlay layer does not cover, with its own fields."
    HAS_OVERLAY_FIELDS = False


class SymmetricalDifference(Overlay):
    TITLE, OPERATION = "Symmetrical difference", "symdiff"
    SUMMARY = (
        "Keeps the part of each feature that the other layer does not cover. The other layer's fields are NULL there."
    )
    WITHIN_INPUT = False
