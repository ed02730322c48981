"""What the moving windows share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessingContext,
)

from ..binding import WindowJob, choices
from ..io.projections import Projections
from ..io.raster_sink import KEEP_COLOURS, Origin, raster_sink
from ..io.styles import style_raster
from .algorithm import Algorithm, QgisFeedback
from .common_parameters import CLASS_OPTIONS, CREATION_OPTIONS, IGNORE, RESOURCES, class_raster
from .parameters import Choice, Flag, Number, Parameters, Text

WINDOW_HELP = """\
<p>A <b>square</b> holds the cells up to the radius away along each axis. A <b>disk</b> holds the cells whose centres \
are within the radius. Windows are cut at the raster's edge.</p>
<p>Nodata, NaN and masked cells are not a class, and stay nodata unless you fill them.</p>
<p>For a continuous raster such as elevation, make classes with a number of bins or a bin width, under the advanced \
parameters.</p>"""

WINDOW = (
    *class_raster("INPUT", "Input layer", "BAND"),
    Number("RADIUS", "Radius", "How far the window reaches from its centre cell; 0 is the cell alone.", default=5),
    Choice(
        "UNITS",
        "Radius units",
        "Cells, the unit of the layer's coordinates, or metres, which are on the ground in longitude and latitude.",
        choices=choices.WINDOW_UNITS,
    ),
    Choice("SHAPE", "Window shape", "The shape of the window.", choices=choices.WINDOW_SHAPES),
    Flag(
        "FILL_NODATA",
        "Also compute nodata cells",
        "Computes the window of a cell even if the cell itself has no class.",
    ),
)
WINDOW_ADVANCED = (
    Text(
        "RADII",
        "Several radii",
        "Several radii, such as 5,10,50, in place of the one above. Each gets its own bands.",
        advanced=True,
    ),
    replace(IGNORE, advanced=True),
    Number(
        "MIN_VALID",
        "Least valid share",
        "Gives nodata where less than this share of the window has a class.",
        advanced=True,
        maximum=1,
    ),
    *CLASS_OPTIONS,
    *RESOURCES,
    CREATION_OPTIONS,
)


class Window(Algorithm):
    """Its name is that of the library's tool."""

    GROUP_ID = "movingwindow"
    GROUP = "Moving window"

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.source = self.open_raster(parameters, "INPUT", "BAND", context)
        self.options = self.options_from(
            "RADIUS", "UNITS", "SHAPE", "FILL_NODATA", "IGNORE", "MIN_VALID", "NODATA", "BINS", "BIN_WIDTH"
        )
        if radii := (self.given["RADII"] or "").strip():
            self.options["radius"] = radii
            self.option_names["radius"] = self.option_names["radii"]

    def compute(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback
    ) -> tuple[str, dict[str, Any]]:
        """Writes OUTPUT, and gives its path and the job's report."""
        file = self.raster_file(parameters, context)
        with (
            self.source as source,
            WindowJob.ready(self.NAME, source, self.options, self.host, feedback.part(0, 0)) as job,
        ):
            Projections(source.crs).check_window(source.description, self.options, f"'{source.name}'", feedback)
            like = Origin.of(source)
            source.warn_if_picture(feedback)
            plan = job.report()
            feedback.info(f"Window: {plan['window']['text']}")
            as_classes = plan.get("masked_class_output" if source.is_masked else "class_output")
            if as_classes and source.dataset and file.driver in KEEP_COLOURS:
                plan["output"] |= {key: as_classes[key] for key in ("cell_type", "nodata")}
                like = like._replace(classes=source.dataset.GetRasterBand(source.band))
            with raster_sink(file, like, plan, self.host["threads"], feedback) as sink:
                report = job.run(sink, feedback)
            style_raster(context, file.name, report, source.palette() if as_classes else [])
        return file.name, report
