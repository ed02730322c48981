"""quadrat:apportion."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterFeatureSink, QgsProcessingParameterField

from ..base.algorithm import Parameters, QgisFeedback
from ..base.extension import Extension
from ..base.vector import POLYGONS
from ..binding import A, B
from ..compat import parameter_as_names

HELP = """\
<p>Moves values from one polygon layer to another by area, such as from census tracts to catchments.</p>
<p>A <b>count</b>, such as people, is spread evenly over its polygon, and a target gets the sum of its parts. Totals \
are kept where the targets cover the sources once; otherwise a warning gives both.</p>
<p>A <b>rate</b>, such as a density, holds all over its polygon, and a target gets the mean by area.</p>
<p>Sources with NULL give nothing, and a target under no value gets NULL. The targets keep their fields, their \
coordinates and their CRS.</p>"""
FIELDS = {
    "COUNTS": "Fields that are spread over their polygon, such as people.",
    "RATES": "Fields that hold all over their polygon, such as a density.",
}


class Apportion(Extension):
    LAYERS: ClassVar = {"INPUT": [POLYGONS], "TARGET": [POLYGONS]}
    EXTENDED = B

    def name(self) -> str:
        return "apportion"

    def displayName(self) -> str:
        return "Apportion by area"

    def tags(self) -> list[str]:
        return ["areal interpolation", "area weighted", "population", "census", "transfer", "reaggregate"]

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Source layer", "The polygons that have the values. Areas are measured in their CRS.")
        self.add_layer("TARGET", "Target layer", "The polygons that are to get them.")
        for name, help_text in FIELDS.items():
            fields = QgsProcessingParameterField(name, name.title(), None, "INPUT", allowMultiple=True, optional=True)
            self.add(fields, help_text)
        self.add_engine_options(*self.LAYERS)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", "Apportioned", POLYGONS), "The targets with added fields.")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        counts, rates = (parameter_as_names(self, parameters, name, context) for name in FIELDS)
        self.sources[A].choose_fields(counts + rates)
        names = [field.name() for field in self.sources[A].fields()]
        options = {"counts": names[: len(counts)], "rates": names[len(counts) :]}
        with self.table_job("apportion", options, self.common_crs(context, feedback), feedback) as job:
            return self.write(job, job.push_values, parameters, context, feedback)
