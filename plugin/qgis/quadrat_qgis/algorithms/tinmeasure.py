"""quadrat:tinvolume and tinsample, which each write a layer again with numbers added."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import chain

from qgis.core import (
    QgsField,
    QgsProcessingContext,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES, polygon_options
from ..base.parameters import POINTS, Layer, LayerDestination, Output, Parameters
from ..base.tin import JOINING, SURFACE_HELP, TinAlgorithm, surface_parameters
from ..base.vector import READING
from ..binding import SITES, SUMS, ZONES, Task
from ..compat import REAL
from ..io.crs import ellipsoid, metres_per_unit, move_points, unit
from ..io.projections import Projections
from ..io.spool import Spool
from ..io.styles import style_values
from ..io.surfaces import meet
from ..io.vector_sink import Row, VectorSink
from ..io.vector_source import VectorSource

VOLUME_HELP = """\
<p>Measures the exact <b>cut</b>, where the surface after is below the surface before, and <b>fill</b>, where it is \
above, over the <b>area</b> that both cover. Nothing is rasterised. With zones, each gets those three fields.</p>
<p>A volume is an area times a height. Areas are in map units, or in square metres on longitude and latitude. Heights \
are never converted, so both surfaces must have the same unit and datum.</p>"""
ZONE_LAYER = Layer(
    "ZONES", "Zone layer", "Optional zones. Cut and fill are also measured in each of them.", optional=True
)


class Measuring(TinAlgorithm):
    #: The job, the layer of it that is written again, and the fields that this gets.
    TASK: Task
    LAYER: int
    ADDED: Sequence[str]

    def extend(
        self,
        source: VectorSource,
        projections: Projections,
        options: Parameters,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgisFeedback,
        index: str = "",
    ) -> str:
        """Runs the job into OUTPUT, and keeps its report."""
        added = [QgsField(name, REAL) for name in self.ADDED]
        reading = READING * len(self.surfaces)
        sink = VectorSink.extending(source, lambda: added, self, parameters, context)

        def rows() -> Generator[Row, None, None]:
            with self.tin_job(self.TASK, options, feedback) as job, Spool() as kept:
                if index and source is self.reprojected:
                    feedback.warning(f"the index of '{source.name}' is not used, since that layer must be reprojected")
                elif index:
                    job.use_file(self.LAYER, index)
                with closing(source.read(feedback.part(reading, reading + READING))) as batches:
                    for features, geometries in batches:
                        job.push(self.LAYER, [feature.id() for feature in features], geometries)
                        kept.extend([list(map(source.row, features))])
                job.align(projections)
                records = chain.from_iterable(
                    batch.tolist() for batch in job.results(feedback.part(reading + READING, 1))
                )
                for record, (wkb, values) in zip(records, chain.from_iterable(kept)):
                    yield wkb, values + [None if math.isnan(number) else number for number in record]
                self.report = job.report()

        with closing(rows()) as extended:
            result = sink.write(extended, [*self.inputs, source], feedback)
        style_values(context, result, sink.layout.names[-len(added)])
        return result


class TinVolume(Measuring):
    NAME = "tinvolume"
    TITLE = "Cut and fill between TINs"
    TAGS = (*TinAlgorithm.TAGS, "volume", "earthworks", "stockpile", "difference")
    HELP = VOLUME_HELP + SURFACE_HELP
    PARAMETERS = (
        *surface_parameters("INPUT", "Surface before"),
        *surface_parameters("OVERLAY", "Surface after"),
        *JOINING,
        ZONE_LAYER,
        *polygon_options(ZONE_LAYER),
        LayerDestination(
            "OUTPUT",
            "Zones",
            "The zones with added fields, if there are zones.",
            default="TEMPORARY_OUTPUT",
            optional=True,
        ),
    )
    OUTPUTS = tuple(Output(name.upper(), name.title()) for name in SUMS)
    TASK = "volume"
    LAYER = ZONES
    ADDED = SUMS

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self._zones = self.open_layer(parameters, "ZONES", context) if parameters.get("ZONES") else None
        self._index = self.given["ZONES_INDEX"]
        self.options["invalid"] = self.given["INVALID"]
        if self._zones:
            self.option_names["zones"] = f"'{self._zones.name}'"

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        fixed = meet(self.surfaces[0], self.surfaces[1], context, feedback).source
        results = {}
        if self._zones:
            self.bring(self._zones, fixed, context, feedback)
        projections = self.projections or Projections(fixed.crs)
        options = {
            "zones": bool(self._zones),
            "ellipsoid": ellipsoid(fixed.crs),
            "metres_per_unit": metres_per_unit(fixed.crs),
            "height_names": [surface.height_name for surface in self.surfaces],
        }
        if self._zones:
            wanted = parameters | {"OUTPUT": parameters.get("OUTPUT") or "TEMPORARY_OUTPUT"}
            results["OUTPUT"] = self.extend(self._zones, projections, options, wanted, context, feedback, self._index)
        else:
            with self.tin_job("volume", options, feedback) as job:
                job.align(projections)
                self.report = job.finish(feedback.part(2 * READING, 1))
        sums = "; ".join(f"{name}: {self.report[name]}" for name in SUMS)
        feedback.info(f"{sums.capitalize()}; unit of area: {unit(fixed.crs, 'area')}")
        return results | {name.upper(): self.report[name] for name in SUMS}


class TinSample(Measuring):
    NAME = "tinsample"
    TITLE = "Heights from a TIN"
    HELP = f"<p>Adds to each point the <b>height</b> of a surface there, or NULL off it.</p>{SURFACE_HELP}"
    PARAMETERS = (
        *surface_parameters(),
        *JOINING,
        Layer(
            "POINTS",
            "Point layer",
            "The points that get a height. They keep their coordinates and CRS.",
            kinds=(POINTS,),
        ),
        *RESOURCES,
        LayerDestination("OUTPUT", "Sampled points", "The points with a height.", kind=POINTS),
    )
    TASK = "sample"
    LAYER = SITES
    ADDED = ("height",)

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        self._points = self.open_layer(parameters, "POINTS", context)
        self.option_names["points"] = f"'{self._points.name}'"

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        move_points(self._points, self.inputs[0], context, feedback)
        result = self.extend(self._points, Projections(self.inputs[0].crs), {}, parameters, context, feedback)
        feedback.info(f"Points on the surface: {self.report['located']} of {self.report['count']}")
        return {"OUTPUT": result}
