"""quadrat:tabulate, tabulatezones and tabulaterasters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ..base.algorithm import Parameters, QgisFeedback
from ..base.table import TableAlgorithm
from ..base.vector import POLYGONS
from ..binding import ZONES, QuadratError, TableJob, Value
from ..io.crs import metres_per_unit, unit
from ..io.gdal_errors import DISK_FULL
from ..io.legends import raster_legend, vector_legend
from ..io.records import plain
from ..io.staging import staged
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>The table has a row for each pair of classes that share area: <b>a</b> and <b>b</b> are the classes, <b>area</b> is \
what they share, and <b>percent</b> is that area over the whole area of class a. Areas are in the square units of the \
CRS, or square metres on its ellipsoid if it is geographic.</p>
<p>The report is a web page with the matrix as a heat map, in the names and colours of the layers' legends.</p>"""


class Tabulation(TableAlgorithm):
    SUMMARY: str

    def tags(self) -> list[str]:
        return ["overlay", "crosstab", "transition", "change", "matrix", "overlap", "summary", "land use", "land cover"]

    def shortHelpString(self) -> str:
        return f"<p>{self.SUMMARY}</p>{HELP}"

    def add_wide(self) -> None:
        wide = QgsProcessingParameterBoolean("WIDE", "Write a matrix", False)
        self.add(wide, "A row for each class of the first layer, and a column for each class of the second.")

    def add_outputs(self) -> None:
        table = QgsProcessingParameterFeatureSink("OUTPUT", "Areas", QgsProcessing.SourceType.TypeVector)
        self.add(table, "A table with the columns a, b, area and percent, or the matrix.")
        page = QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", None, True, False)
        self.add(page, "A web page with the matrix as a heat map, and each class's gains and losses.")

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        crs = self.common_crs(context, feedback)
        page = self.parameterAsFileOutput(parameters, "REPORT", context)
        is_wide = self.parameterAsBoolean(parameters, "WIDE", context)
        is_lines = any(source.is_lines for source in self.sources)
        quantity = "length" if is_lines else "area"
        options = {
            "lines": is_lines,
            "grid_size": self.optional_number(parameters, "GRID_SIZE", context) or None,
            "metres_per_unit": metres_per_unit(crs),
            "wide": is_wide,
            "keep_rows": bool(page),
            "zones": len(self.inputs) > 2,
        }
        # The columns that hold the classes of features. Those keep their field's type, which may be a date.
        labelled = self.sources[: 1 if is_wide else 2]
        originals: list[dict[Value, object]] = [{} for _ in self.sources]
        with self._staged(page) as draft, self.table_job("tabulate", options, crs, feedback) as job:

            def keep(side: int, features: list[QgsFeature]) -> None:
                labels = [(self.sources[side].values(feature) or [feature.id()])[0] for feature in features]
                classes = list(map(plain, labels))
                originals[side] |= {code: label for code, label in zip(classes, labels) if code is not label}
                job.push_classes(self.layer_number(side), classes)

            def fields() -> list[list[QgsField]]:
                columns = table.fields()
                for side, source in enumerate(labelled):
                    for own in source.fields():
                        own.setName(columns[side].name())
                        columns[side] = own
                return [columns]

            def rows() -> Iterator[Row]:
                for record in table:
                    labels = [originals[side].get(code, code) for side, code in enumerate(record[: len(labelled)])]
                    yield b"", [*labels, *record[len(labelled) :]]
                # The table is not yet in place, so a page that fails keeps the old one of both.
                if draft:
                    self._write_page(job, unit(crs, quantity), draft)

            table = self.table(job, feedback, keep)
            nowhere = QgsCoordinateReferenceSystem()
            sink = VectorSink(self, parameters, context, fields, QgsWkbTypes.Type.NoGeometry, nowhere)
            result = sink.write(rows(), self.inputs, feedback)
            report = job.report()
        feedback.info(f"Class pairs: {report['count']}; {quantity}: {report[quantity]:.12g} ({unit(crs, quantity)})")
        return {"OUTPUT": result} | ({"REPORT": page} if page else {})

    def _staged(self, page: str) -> AbstractContextManager[Path | None]:
        if not page:
            return nullcontext()
        if Path(page).suffix.lower() not in (".html", ".htm"):
            raise QuadratError(f"{self.option_names['report']} is a web page; end the name '{page}' in .html")
        return staged(Path(page), {file for source in self.inputs for file in source.stored[0]})

    def _write_page(self, job: TableJob, unit_name: str, path: Path) -> None:
        a, b = *map(vector_legend, self.sources[: len(self.LAYERS)]), *map(raster_legend, self.rasters)
        try:
            path.write_text(job.html(a, b, unit_name), encoding="utf-8")
        except OSError as cause:
            raise QuadratError(f"cannot write '{path.name}' ({cause.strerror}); {DISK_FULL}") from cause


class Tabulate(Tabulation):
    SUMMARY = (
        "Sums the area that each class of one polygon layer shares with each class of another, such as land use by "
        "zone, in the input layer's CRS. It makes no pieces, so it is quicker than an intersection. "
        "If the input layer is lines, the table has their <b>length</b> in place of area."
    )

    def name(self) -> str:
        return "tabulate"

    def displayName(self) -> str:
        return "Tabulate areas or lengths"

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_pair()
        for layer in self.LAYERS:
            self.add_class_field(layer)
        self.add_wide()
        self.add_grid_size()
        self.add_engine_options(*self.LAYERS)
        self.add_outputs()


class TabulateZones(Tabulation):
    LAYERS: ClassVar = {"INPUT": [POLYGONS]}
    RASTERS: ClassVar = {"OVERLAY": "OVERLAY_BAND"}
    SUMMARY = (
        "Sums the area of each class of a raster in each class of polygons, such as land cover by district. "
        "A cell on a border counts by its exact fraction. The polygons are reprojected to the raster's CRS."
    )

    def name(self) -> str:
        return "tabulatezones"

    def displayName(self) -> str:
        return "Tabulate a raster by zone"

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_layer("INPUT", "Input layer", "The polygons of the zones.")
        self.add_class_field("INPUT")
        self.add_raster("OVERLAY", "Raster layer", "OVERLAY_BAND")
        self.add_ignore()
        self.add_wide()
        self.add_engine_options("INPUT")
        self.add_outputs()


class TabulateRasters(Tabulation):
    LAYERS: ClassVar = {}
    RASTERS: ClassVar = {"INPUT": "INPUT_BAND", "OVERLAY": "OVERLAY_BAND"}
    SUMMARY = (
        "Sums the area that each class of one raster shares with each class of another, such as land cover at two "
        "dates. If the grids or the CRSs differ, each cell of the first gets the class of the second at its centre. "
        "With zones, the table has a first column <b>zone</b>, a cell on a border counts by its exact fraction, "
        "and percent is of the whole zone."
    )

    def name(self) -> str:
        return "tabulaterasters"

    def displayName(self) -> str:
        return "Tabulate two rasters (change matrix)"

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_raster("INPUT", "First raster", "INPUT_BAND", "Band of the first raster")
        self.add_raster("OVERLAY", "Second raster", "OVERLAY_BAND", "Band of the second raster")
        self.add_ignore()
        self.add_wide()
        zones = QgsProcessingParameterFeatureSource("ZONES", "Zone layer", [POLYGONS], optional=True)
        self.add(zones, "Optional zones. The rasters are tabulated in each of them.")
        name = QgsProcessingParameterField("ZONES_FIELD", "Zone name field", None, "ZONES", optional=True)
        self.add(name, "Polygons with the same value are one zone. Without a field, each is its own.")
        self.add_engine_options()
        self.add_outputs()

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        if parameters.get("ZONES"):
            zones = self.open_layer(parameters, "ZONES", context, [POLYGONS])
            name = self.parameterAsString(parameters, "ZONES_FIELD", context)
            zones.choose_fields([name] if name else [])
            self.sources.append(zones)
            self.inputs.append(zones)
            self.option_names["zones"] = f"'{zones.name}'"

    def layer_number(self, side: int) -> int:
        return ZONES
