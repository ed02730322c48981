"""quadrat:tabulate, tabulatezones and tabulaterasters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsProcessingContext,
    QgsWkbTypes,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import (
    CLASS_OPTIONS,
    GRID_SIZE,
    IGNORE,
    OPTIONAL_INVALID,
    OVERLAY,
    POLYGON_OR_LINE_INPUT,
    RESOURCES,
    class_field,
    class_raster,
    own_class_options,
    polygon_options,
)
from ..base.parameters import TABLE, Field, FileDestination, Flag, Layer, LayerDestination, Parameters
from ..base.table import TableAlgorithm
from ..binding import ZONES, Draft, QuadratError, TableJob, Value
from ..io.crs import metres_per_unit, unit
from ..io.gdal_errors import write_failed
from ..io.legends import raster_legend, vector_legend
from ..io.records import plain
from ..io.vector_sink import Row, VectorSink

HELP = """\
<p>The table has a row for each pair of classes that share area: <b>a</b> and <b>b</b> are the classes, <b>area</b> is \
what they share, and <b>percent</b> is that area over the whole area of class a. Areas are in the square units of the \
CRS, or square metres on its ellipsoid if it is geographic.</p>
<p>The report is a web page with the matrix as a heat map, in the names and colours of the layers' legends.</p>"""
ALONE_HELP = """\
<p>Without a second layer, the table has a row for each <b>class</b> of the first, with its area and its percentage of \
all classes.</p>"""
WIDE = Flag(
    "WIDE", "Write a matrix", "A row for each class of the first layer, and a column for each class of the second."
)
ZONE_INPUT = Layer("INPUT", "Input layer", "The polygons of the zones.")
RESULTS = (
    LayerDestination("OUTPUT", "Areas", "A table with the columns a, b, area and percent, or the matrix.", kind=TABLE),
    FileDestination(
        "REPORT",
        "Report",
        "A web page with the matrix as a heat map, and each class's gains and losses.",
        kinds="HTML files (*.html)",
        optional=True,
    ),
)


class Tabulation(TableAlgorithm):
    TAGS = ("overlay", "crosstab", "transition", "change", "matrix", "overlap", "summary", "land use", "land cover")

    def has_own_classes(self) -> bool:
        return not self.sources[0].fields()

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        crs = self.common_crs(context, feedback)
        page = self.parameterAsFileOutput(parameters, "REPORT", context)
        is_alone = len(self.layer_names) + len(self.rasters) == 1
        is_wide = self.given["WIDE"]
        is_lines = any(source.is_lines for source in self.sources)
        quantity = "length" if is_lines else "area"
        options = {
            "lines": is_lines,
            "grid_size": self.given.get("GRID_SIZE") or None,
            "metres_per_unit": metres_per_unit(crs),
            "wide": is_wide,
            "keep_rows": bool(page),
            "zones": bool(self.rasters and self.sources and not self.layer_names),
            "one_layer": is_alone,
        }
        # The columns that hold the classes of features. Those keep their field's type, which may be a date.
        labelled = self.sources[: 1 if is_wide else 2]
        originals: list[dict[Value, object]] = [{} for _ in self.sources]
        with self._page_draft(page) as draft, self.table_job("tabulate", options, crs, feedback) as job:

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
                    self._write_page(job, unit(crs, quantity), draft.path)

            table = self.table(job, feedback, keep)
            nowhere = QgsCoordinateReferenceSystem()
            sink = VectorSink(self, parameters, context, fields, QgsWkbTypes.Type.NoGeometry, nowhere)
            result = sink.write(rows(), self.inputs, feedback)
            report = job.report()
            if draft:
                draft.commit()
        counted = "Classes" if is_alone else "Class pairs"
        feedback.info(f"{counted}: {report['count']}; {quantity}: {report[quantity]:.12g} ({unit(crs, quantity)})")
        return {"OUTPUT": result} | ({"REPORT": page} if page else {})

    def _page_draft(self, page: str) -> AbstractContextManager[Draft | None]:
        if not page:
            return nullcontext()
        if Path(page).suffix.lower() not in (".html", ".htm"):
            raise QuadratError(f"{self.option_names['report']} is a web page; end the name '{page}' in .html")
        return Draft(Path(page), {file for source in self.inputs for file in source.stored[0]})

    def _write_page(self, job: TableJob, unit_name: str, path: Path) -> None:
        a, *b = *map(vector_legend, self.sources[: len(self.layer_names)]), *map(raster_legend, self.rasters)
        try:
            path.write_text(job.html(a, b[0] if b else None, unit_name), encoding="utf-8")
        except OSError as cause:
            raise write_failed(path.name, cause.strerror) from cause


class Tabulate(Tabulation):
    HELP = (
        "<p>Sums the area that each class of one polygon layer shares with each class of another, such as land use by "
        "zone, in the input layer's CRS. It makes no pieces, so it is quicker than an intersection. "
        "If the input layer is lines, the table has their <b>length</b> in place of area.</p>" + HELP + ALONE_HELP
    )
    NAME = "tabulate"
    TITLE = "Tabulate areas or lengths"
    PARAMETERS = (
        POLYGON_OR_LINE_INPUT,
        replace(OVERLAY, optional=True),
        class_field(POLYGON_OR_LINE_INPUT),
        class_field(OVERLAY),
        WIDE,
        GRID_SIZE,
        *polygon_options(POLYGON_OR_LINE_INPUT, OVERLAY),
        *RESULTS,
    )


class TabulateZones(Tabulation):
    HELP = (
        "<p>Sums the area of each class of a raster in each class of polygons, such as land cover by district. "
        "A cell on a border counts by its exact fraction. The polygons are reprojected to the raster's CRS.</p>" + HELP
    )
    NAME = "tabulatezones"
    TITLE = "Tabulate a raster by zone"
    PARAMETERS = (
        ZONE_INPUT,
        class_field(ZONE_INPUT),
        *class_raster("OVERLAY", "Raster layer", "OVERLAY_BAND"),
        IGNORE,
        WIDE,
        *CLASS_OPTIONS,
        *polygon_options(ZONE_INPUT),
        *RESULTS,
    )


class TabulateRasters(Tabulation):
    HELP = (
        "<p>Sums the area that each class of one raster shares with each class of another, such as land cover at two "
        "dates. If the grids or the CRSs differ, each cell of the first gets the class of the second at its centre. "
        "With zones, the table has a first column <b>zone</b>, a cell on a border counts by its exact fraction, "
        "and percent is of the whole zone.</p>" + HELP + ALONE_HELP
    )
    NAME = "tabulaterasters"
    TITLE = "Tabulate two rasters (change matrix)"
    PARAMETERS = (
        *class_raster("INPUT", "First raster", "INPUT_BAND", "Band of the first raster"),
        *class_raster("OVERLAY", "Second raster", "OVERLAY_BAND", "Band of the second raster", optional=True),
        IGNORE,
        WIDE,
        Layer("ZONES", "Zone layer", "Optional zones. The rasters are tabulated in each of them.", optional=True),
        Field(
            "ZONES_FIELD",
            "Zone name field",
            "Polygons with the same value are one zone. Without a field, each is its own.",
            of="ZONES",
        ),
        *CLASS_OPTIONS,
        *own_class_options("INPUT", "First raster"),
        *own_class_options("OVERLAY", "Second raster"),
        OPTIONAL_INVALID,
        *RESOURCES,
        *RESULTS,
    )

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        if parameters.get("ZONES"):
            zones = self.open_layer(parameters, "ZONES", context)
            self.choose_class_field("ZONES", zones)
            self.sources.append(zones)
            self.inputs.append(zones)
            self.option_names["zones"] = f"'{zones.name}'"

    def layer_number(self, side: int) -> int:
        return ZONES
