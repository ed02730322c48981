"""quadrat:apportion."""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import polygon_options
from ..base.extension import Extension
from ..base.parameters import Fields, Layer, LayerDestination, Parameters
from ..binding import A, B

HELP = """\
<p>Moves values from one polygon layer to another by area, such as from census tracts to catchments.</p>
<p>A <b>count</b>, such as people, is spread evenly over its polygon, and a target gets the sum of its parts. Totals \
are kept where the targets cover the sources once; otherwise a warning gives both.</p>
<p>A <b>rate</b>, such as a density, holds all over its polygon, and a target gets the mean by area.</p>
<p>Sources with NULL give nothing, and a target under no value gets NULL. The targets keep their fields, their \
coordinates and their CRS.</p>"""
SOURCE = Layer("INPUT", "Source layer", "The polygons that have the values. Areas are measured in their CRS.")
TARGET = Layer("TARGET", "Target layer", "The polygons that receive the values.")


class Apportion(Extension):
    NAME = "apportion"
    TITLE = "Apportion by area"
    TAGS = ("areal interpolation", "area weighted", "population", "census", "transfer", "reaggregate")
    HELP = HELP
    PARAMETERS = (
        SOURCE,
        TARGET,
        Fields("COUNTS", "Counts", "Fields that are spread over their polygon, such as people."),
        Fields("RATES", "Rates", "Fields that hold all over their polygon, such as a density."),
        *polygon_options(SOURCE, TARGET),
        LayerDestination("OUTPUT", "Apportioned", "The targets with added fields."),
    )
    EXTENDED = B

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        counts = self.given["COUNTS"]
        self.sources[A].choose_fields(counts + self.given["RATES"])
        names = [field.name() for field in self.sources[A].fields()]
        options = {"counts": names[: len(counts)], "rates": names[len(counts) :]}
        with self.table_job("apportion", options, self.common_crs(context, feedback), feedback) as job:
            return self.write(job, job.push_values, parameters, context, feedback)
