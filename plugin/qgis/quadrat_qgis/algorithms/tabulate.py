"""quadrat:tabulate."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterField,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from ..binding import Class
from ..compat import LONG, NULL_TYPES, REAL
from ..crs import align, area_unit, ellipsoid
from ..spool import ISO, Spool
from ..vector_sink import Row, VectorSink
from .base import Parameters, QgisFeedback
from .vector import VectorAlgorithm

HELP = """\
<p>Sums the area that each class of one polygon layer shares with each class of another, such as land use by zone. \
It makes no pieces, so it is quicker than an intersection.</p>
<p>The table has a row for each pair of classes that share area: <b>a</b> and <b>b</b> are the classes, <b>area</b> is \
what they share, and <b>percent</b> is that area over the whole area of class a.</p>
<p>Areas are in the square units of the input layer's CRS, or square metres on its ellipsoid if it is geographic.</p>"""


def _class(value: object) -> Class:
    """An attribute as a number or text that sorts as it does."""
    if isinstance(value, NULL_TYPES):
        return None
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, QDateTime):
        return str(value.toUTC().toString(ISO))
    if isinstance(value, (QDate, QTime)):
        return str(value.toString(ISO))
    return value if isinstance(value, (int, float)) else str(value)


class Tabulate(VectorAlgorithm):
    def name(self) -> str:
        return "tabulate"

    def displayName(self) -> str:
        return "Tabulate areas"

    def tags(self) -> list[str]:
        return ["overlay", "intersection", "crosstab", "transition", "change", "overlap", "summary", "land use"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_pair()
        for layer in self.LAYERS:
            field = QgsProcessingParameterField(
                f"{layer}_FIELD", f"{layer.title()} class field", None, layer, optional=True
            )
            self.add(field, "Features with the same value are one class. Without a field, each feature is its own.")
        self.add_grid_size()
        self.add_engine_options(*self.LAYERS)
        table = QgsProcessingParameterFeatureSink("OUTPUT", "Areas", QgsProcessing.SourceType.TypeVector)
        self.add(table, "A table with the columns a, b, area and percent.")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        a, b = self.sources
        align(b, a, context, feedback)
        fields = []
        for layer, source, column in zip(self.LAYERS, self.sources, "ab"):
            name = self.parameterAsString(parameters, f"{layer}_FIELD", context)
            source.choose_fields([name] if name else [])
            fields.append(source.fields()[0] if name else QgsField(column, LONG))
            fields[-1].setName(column)
        fields += [QgsField("area", REAL), QgsField("percent", REAL)]
        sink = VectorSink(
            self, parameters, context, [fields], QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
        )
        options = {
            "grid_size": self.optional_number(parameters, "GRID_SIZE", context) or None,
            "ellipsoid": ellipsoid(a.crs),
        }
        with self.job("tabulate", options, feedback) as job, Spool() as of_a, Spool() as of_b:

            def keep(side: int, features: list[QgsFeature]) -> None:
                labels = [(self.sources[side].values(feature) or [feature.id()])[0] for feature in features]
                (of_a, of_b)[side].extend(labels)
                job.push_classes(side, [_class(label) for label in labels])

            def rows() -> Iterator[Row]:
                for batch in self.results(job, feedback, keep):
                    for in_a, in_b, area, percent in zip(batch.a, batch.b, batch.area.tolist(), batch.percent.tolist()):
                        yield b"", [of_a.get(in_a), of_b.get(in_b), area, percent]

            result, report = sink.write(rows(), self.sources, feedback), job.report()
        feedback.info(f"Rows: {report['count']}; area: {report['area']:.12g} ({area_unit(a.crs)})")
        return {"OUTPUT": result}
