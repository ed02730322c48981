"""quadrat:coverage."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsProcessingContext,
    QgsProcessingOutputString,
    QgsWkbTypes,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import DATE_ORDER, polygon_options
from ..base.parameters import TABLE, Field, Fields, Flag, Layer, LayerDestination, Output, Parameters
from ..base.vector import VectorAlgorithm
from ..binding import A, CoverageJob, QuadratError, Times, Value
from ..compat import LONG, REAL
from ..io.columns import Moments
from ..io.crs import ellipsoid, unit
from ..io.projections import Projections
from ..io.records import plain
from ..io.vector_sink import Row, VectorSink

TOTALS = ("measure", "sum", "overlap")

HELP = """\
<p>Measures the ground that features cover, counting overlaps once. The table has that <b>measure</b>, the plain \
<b>sum</b> of the features' own measures, and the <b>overlap</b> between the two, for the layer or for each group. \
Areas are in the square units of the CRS, or square metres on its ellipsoid if it is geographic.</p>
<p>Each pair of a low and a high field adds a dimension, such as a height or a period. Dates are measured in days. \
Features with a missing or reversed range are left out and listed in the log.</p>
<p>Ranges and pairs need axis-aligned rectangles. For other features, choose to use their envelopes.</p>"""


class Coverage(VectorAlgorithm):
    NAME = "coverage"
    TITLE = "Covered area or volume"
    TAGS = ("footprint", "union", "dissolve", "overlap", "volume", "duration", "collision", "scenes", "permits")
    HELP = HELP
    PARAMETERS = (
        Layer("INPUT", "Input layer", "Polygons, or any layer or table that has ranges.", kinds=(TABLE,)),
        Fields("LOW_FIELDS", "Low ends of ranges", "A field of numbers or dates for each further dimension."),
        Fields(
            "HIGH_FIELDS",
            "High ends of ranges",
            "The fields that hold the high ends, in the same order as the low ends.",
        ),
        Field(
            "GROUP_BY", "Group field", "Each group of features that share a value of this field is measured separately."
        ),
        Flag("ENVELOPES", "Use envelopes", "Uses each feature's bounding box in place of its shape."),
        Flag(
            "NO_GEOMETRY", "Ignore the geometry", "Ignores the geometry, and measures only the ranges.", advanced=True
        ),
        Field("ID_FIELD", "Id field", "Names the features in the pairs, in place of their ids.", advanced=True),
        DATE_ORDER,
        *polygon_options(),
        LayerDestination("OUTPUT", "Coverage", "A table with a row for the layer, or for each group.", kind=TABLE),
        LayerDestination(
            "PAIRS",
            "Overlapping pairs",
            "A table of the boxes that overlap, within each group: a, b and what they share.",
            kind=TABLE,
            optional=True,
        ),
    )
    OUTPUTS = (
        *(Output(name.upper(), f"{name.title()} of all features") for name in TOTALS),
        Output("UNIT", "Unit", QgsProcessingOutputString),
    )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        names = self.option_names
        source = self.sources[A]
        names["range"] = f"{names['low_fields']} and {names['high_fields']}"
        lows = self.given["LOW_FIELDS"]
        highs = self.given["HIGH_FIELDS"]
        if len(lows) != len(highs):
            raise QuadratError(f"{names['range']} have {len(lows)} and {len(highs)} fields; choose as many in each")
        self._ranges = list(zip(lows, highs))
        readers = [Times(self.host, self.given["DATE_ORDER"]) for _ in lows]
        self._ends = [[Moments(source, name, times) for name in pair] for pair, times in zip(self._ranges, readers)]
        self._group = self.given["GROUP_BY"]
        self._id = self.given["ID_FIELD"]
        source.choose_fields([name for name in (self._group, self._id, *lows, *highs) if name])

    def _options(self, has_pairs: bool) -> Parameters:
        source = self.sources[A]
        is_table = source.wkb_type == QgsWkbTypes.Type.NoGeometry
        no_geometry = is_table or self.given["NO_GEOMETRY"]
        return {
            "ranges": self._ranges,
            "no_geometry": no_geometry,
            "envelopes": self.given["ENVELOPES"],
            "pairs": has_pairs,
            "invalid": self.invalid,
        } | ({} if no_geometry else {"ellipsoid": ellipsoid(source.crs), "area_unit": unit(source.crs, "area")})

    def end_input(self, job: Any) -> None:
        for number, (low, high) in enumerate(self._ends):
            low.finish()
            high.finish()
            job.push_range(number, low.values(), high.values(), low.times.are_dates)
        super().end_input(job)

    def _like(self, place: int, name: str) -> QgsField:
        """One of the chosen fields under another name."""
        field = self.sources[A].fields()[place]
        field.setName(name)
        return field

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        def sink(key: str, fields: list[QgsField]) -> VectorSink:
            layout = QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
            return VectorSink(self, parameters, context, lambda: [fields], *layout, key)

        # The group comes first among the chosen fields, and then the id.
        id_place = int(bool(self._group))
        group = [self._like(0, "group")] if self._group else []
        table = sink("OUTPUT", [*group, QgsField("features", LONG), *(QgsField(name, REAL) for name in TOTALS)])
        sides = [self._like(id_place, side) if self._id else QgsField(side, LONG) for side in "ab"]
        has_pairs = bool(self.parameterAsFileOutput(parameters, "PAIRS", context))
        pairs = sink("PAIRS", [*sides, QgsField("overlap", REAL)]) if has_pairs else None
        if pairs and pairs.new_file and pairs.new_file == table.new_file:
            raise QuadratError(f"both tables would be the file '{pairs.new_file.name}'; give each its own")
        labels: list[Any] = []
        groups: dict[Value, Any] = {}
        results: Parameters = {}

        def keep(_side: int, features: list[QgsFeature]) -> None:
            for end in chain.from_iterable(self._ends):
                end.add(features, [])
            values = list(map(self.sources[A].values, features)) if self._group or self._id else []
            if self._group:
                classes = [plain(own[0]) for own in values]
                groups.update(zip(classes, (own[0] for own in values)))
                job.push_classes(A, classes)
            if pairs:
                labels.extend([own[id_place] for own in values] if self._id else [own.id() for own in features])

        def pair_rows() -> Iterator[Row]:
            for batch in job.pairs(self.push(job, feedback, keep)):
                for a, b, overlap in zip(batch.a.tolist(), batch.b.tolist(), batch.area.tolist()):
                    yield b"", [labels[a], labels[b], overlap]

        def rows() -> Iterator[Row]:
            # This runs once the table's destination has been accepted, so that a bad one leaves no pairs either.
            if pairs:
                results["PAIRS"] = pairs.write(pair_rows(), self.sources, feedback)
            else:
                list(pair_rows())
            report = job.report()
            results.update({name.upper(): report[name] for name in (*TOTALS, "unit")})
            for own in report["groups"] if self._group else [report | report["a"]]:
                value = [groups.get(own["group"], own["group"])] if self._group else []
                yield b"", [*value, own["features"], *(own[name] for name in TOTALS)]

        options = self._options(has_pairs)
        self.projections = None if options["no_geometry"] else Projections(self.sources[A].crs)
        with self.running(CoverageJob(options, self.host), feedback) as job:
            results["OUTPUT"] = table.write(rows(), self.sources, feedback)
        totals = "; ".join(f"{name}: {results[name.upper()]:.12g}" for name in TOTALS)
        feedback.info(f"{totals.capitalize()} ({results['UNIT']})")
        return results
