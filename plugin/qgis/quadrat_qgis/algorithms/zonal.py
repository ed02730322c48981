"""quadrat:zonal and zonalpolygons."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterBoolean, QgsProcessingParameterFeatureSink

from ..base.algorithm import Parameters, QgisFeedback
from ..base.extension import Extension
from ..base.metrics import add_metrics, metric_options
from ..base.vector import POLYGONS
from ..binding import A, B, Value
from ..io.crs import metres_per_unit, unit

HELP = """\
<p>Each zone gets <b>class_area</b>, which is its area that has a class; the metrics, by FRAGSTATS' definitions; and \
each class's share of that area, as <b>share_41</b> and so on. A zone with no class has 0 area, 0 richness and NULL \
elsewhere.</p>
<p>The zones keep their fields, their coordinates and their CRS.</p>"""


class Zonal(Extension):
    EXTENDED = A
    SUMMARY: str

    def tags(self) -> list[str]:
        return ["zonal", "statistics", "histogram", "district", "richness", "shannon", "majority", "land cover"]

    def shortHelpString(self) -> str:
        return f"<p>{self.SUMMARY}</p>{HELP}"

    def add_cover(self) -> None:
        raise NotImplementedError

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Zone layer", "The polygons to measure in.")
        self.add_cover()
        help_text = "Each is a field of the result. None means the first ten, and the share of any chosen classes."
        add_metrics(self, [], help_text, "the classes in all zones together")
        no_shares = QgsProcessingParameterBoolean("NO_SHARES", "Leave out the share of each class", False)
        self.add(no_shares, "Leaves out the field for each class's share.")
        self.add_engine_options(*self.LAYERS)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", "Zones", POLYGONS), "The zones with added fields.")

    def shown_field(self, added: list[str]) -> int:
        # A share is there only if it was asked for. The majority is a code, which has no order.
        wanted = [name for name in ("share", "shannon", *added[1:]) if name in added and name != "majority"]
        return added.index(wanted[0]) if wanted else 0

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        crs = self.common_crs(context, feedback)
        options = metric_options(self, parameters, context) | {
            "no_shares": self.parameterAsBoolean(parameters, "NO_SHARES", context),
            "metres_per_unit": metres_per_unit(crs),
        }
        with self.table_job("zonal", options, crs, feedback) as job:

            def push(records: list[list[Value]]) -> None:
                job.push_classes(B, [code for (code,) in records])

            results = self.write(job, push, parameters, context, feedback)
            report = job.report()
        feedback.info(f"Zones: {report['count']}; classes: {report['classes']}; unit of area: {unit(crs, 'area')}")
        return results


class ZonalRaster(Zonal):
    LAYERS: ClassVar = {"INPUT": [POLYGONS]}
    RASTERS: ClassVar = {"COVER": "BAND"}
    SUMMARY = (
        "Measures the mix of a raster's classes in each polygon, in the raster's CRS. "
        "A cell on a border counts by its exact fraction."
    )

    def name(self) -> str:
        return "zonal"

    def displayName(self) -> str:
        return "Zonal diversity of a raster"

    def add_cover(self) -> None:
        self.add_raster("COVER", "Cover layer", "BAND")
        self.add_ignore()


class ZonalPolygons(Zonal):
    LAYERS: ClassVar = {"INPUT": [POLYGONS], "COVER": [POLYGONS]}
    SUMMARY = "Measures the mix of a polygon layer's classes in each zone, in the zones' CRS. NULL is no class."

    def name(self) -> str:
        return "zonalpolygons"

    def displayName(self) -> str:
        return "Zonal diversity of polygons"

    def add_cover(self) -> None:
        self.add_layer("COVER", "Cover layer", "Polygons that have classes, such as land use.")
        self.add_class_field("COVER", optional=False)
