"""quadrat:zonal and zonalpolygons."""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import CLASS_OPTIONS, IGNORE, class_field, class_raster, metrics, polygon_options
from ..base.extension import Extension
from ..base.parameters import Flag, Layer, LayerDestination, Parameters
from ..binding import A, B, Value
from ..io.crs import metres_per_unit, unit

HELP = """\
<p>Each zone gets <b>class_area</b>, which is its area that has a class; the metrics, by FRAGSTATS' definitions; and \
each class's share of that area, as <b>share_41</b> and so on. A zone with no class has 0 area, 0 richness and NULL \
elsewhere.</p>
<p>The zones keep their fields, their coordinates and their CRS.</p>"""
ZONES = Layer("INPUT", "Zone layer", "The polygons to measure in.")
COVER = Layer("COVER", "Cover layer", "Polygons that have classes, such as land use.")
MEASURES = (
    *metrics(
        "Each is a field of the result. None means the first ten, and the share of any chosen classes.",
        (),
        "the classes in all zones together",
    ),
    Flag("NO_SHARES", "Leave out the share of each class", "Leaves out the field for each class's share."),
)
RESULT = LayerDestination("OUTPUT", "Zones", "The zones with added fields.")


class Zonal(Extension):
    EXTENDED = A

    TAGS = ("zonal", "statistics", "histogram", "district", "richness", "shannon", "majority", "land cover")

    def shown_field(self, added: list[str]) -> int:
        # A share is there only if it was asked for. The majority is a code, which has no order.
        wanted = [name for name in ("share", "shannon", *added[1:]) if name in added and name != "majority"]
        return added.index(wanted[0]) if wanted else 0

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        crs = self.common_crs(context, feedback)
        options = self.options_from("METRICS", "CLASSES", "MAX_CLASSES", "NO_SHARES")
        options["metres_per_unit"] = metres_per_unit(crs)
        with self.table_job("zonal", options, crs, feedback) as job:

            def push(records: list[list[Value]]) -> None:
                job.push_classes(B, [code for (code,) in records])

            results = self.write(job, push, parameters, context, feedback)
            report = job.report()
        feedback.info(f"Zones: {report['count']}; classes: {report['classes']}; unit of area: {unit(crs, 'area')}")
        return results


class ZonalRaster(Zonal):
    HELP = (
        "<p>Measures the mix of a raster's classes in each polygon, in the raster's CRS. "
        "A cell on a border counts by its exact fraction.</p>" + HELP
    )
    NAME = "zonal"
    TITLE = "Zonal diversity of a raster"
    PARAMETERS = (
        ZONES,
        *class_raster("COVER", "Cover layer", "BAND"),
        IGNORE,
        *MEASURES,
        *CLASS_OPTIONS,
        *polygon_options(ZONES),
        RESULT,
    )


class ZonalPolygons(Zonal):
    HELP = (
        "<p>Measures the mix of a polygon layer's classes in each zone, in the zones' CRS. NULL is no class.</p>" + HELP
    )
    NAME = "zonalpolygons"
    TITLE = "Zonal diversity of polygons"
    PARAMETERS = (ZONES, COVER, class_field(COVER, optional=False), *MEASURES, *polygon_options(ZONES, COVER), RESULT)
