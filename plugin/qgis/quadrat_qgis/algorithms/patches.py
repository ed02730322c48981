"""quadrat:patches."""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..base.algorithm import Algorithm, QgisFeedback
from ..base.common_parameters import CLASS_OPTIONS, CREATION_OPTIONS, IGNORE, NEIGHBOURS, RESOURCES, class_raster
from ..base.parameters import Output, Parameters, RasterDestination
from ..binding import WindowJob
from ..io.raster_sink import Origin, raster_sink
from ..io.styles import style_numbers

HELP = """\
<p>Writes the number of its patch in each cell. A <b>patch</b> is a largest set of cells of one class that touch.</p>
<p>Patches are numbered from 1 in the order of their first cells, row by row. With the same options, that is the \
<b>PID</b> of 'Landscape metrics' at the patch level. Nodata is 0.</p>"""


class Patches(Algorithm):
    NAME = "patches"
    TITLE = "Number patches"
    GROUP_ID = "landscape"
    GROUP = "Landscape metrics"
    TAGS = ("fragstats", "clump", "label", "connected", "components", "regions", "patch", "land cover")
    HELP = HELP
    PARAMETERS = (
        *class_raster("INPUT", "Raster layer", "BAND"),
        NEIGHBOURS,
        IGNORE,
        *CLASS_OPTIONS,
        *RESOURCES,
        CREATION_OPTIONS,
        RasterDestination("OUTPUT", "Patches", "The number of each cell's patch."),
    )
    OUTPUTS = (Output("COUNT", "Number of patches"),)

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.source = self.open_raster(parameters, "INPUT", "BAND", context)
        self.option_names["a"] = f"'{self.source.name}'"

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        options = self.options_from("NEIGHBOURS", "IGNORE", "NODATA", "BINS", "BIN_WIDTH")
        file = self.raster_file(parameters, context)
        with self.source as source, WindowJob(self.NAME, source, options, self.host) as job:
            source.warn_if_picture(feedback)
            with raster_sink(file, Origin.of(source), job.report(), self.host["threads"], feedback) as sink:
                count = job.run(sink, feedback)["patches"]
        style_numbers(context, file.name, count)
        feedback.info(f"Patches: {count}")
        return {"OUTPUT": file.name, "COUNT": count}
