"""quadrat:tinedit."""

from __future__ import annotations

import math
from contextlib import closing

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsWkbTypes,
)

from ..base.algorithm import QgisFeedback
from ..base.common_parameters import RESOURCES
from ..base.parameters import TABLE, Field, File, Layer, Number, Output, Parameters
from ..base.tin import TIN_FILES, TinAlgorithm
from ..base.vector import READING
from ..binding import CHANGE, QuadratError, TinJob
from ..io.columns import number_column
from ..io.records import plain
from ..io.surfaces import SurfaceFile, same_plan

HELP = """\
<p>Changes a file from 'Build TIN' in place. Each change is a point, or a row with the fields <b>x</b> and <b>y</b>, \
in the coordinates of the TIN. They are made in order, by the field <b>action</b>:</p>
<ul><li><b>insert</b> adds a vertex, whose height is the point's Z or the field <b>z</b>. Without an action, \
all are inserts.</li>
<li><b>move</b> takes the vertex to <b>to_x</b> and <b>to_y</b>, or to a new height, or both.</li>
<li><b>delete</b> removes the vertex.</li>
<li><b>flip</b> replaces the edge from there to <b>to_x</b> and <b>to_y</b> by the other diagonal of its two triangles.\
</li></ul>
<p>A change that would fold the surface is refused. After a refusal or a cancel, the file is as it was.</p>"""


class TinEdit(TinAlgorithm):
    NAME = "tinedit"
    TITLE = "Edit TIN"
    HELP = HELP
    PARAMETERS = (
        File("INPUT_FILE", "TIN", "The .qtin file to edit. It is changed in place.", kinds=TIN_FILES, optional=False),
        Layer("CHANGES", "Changes", "The changes to make, as points or a table.", kinds=(TABLE,)),
        Field(
            "CHANGES_FIELD",
            "Field of heights",
            "The field of heights, if they are neither the points' Z values nor a field named z.",
            of="CHANGES",
        ),
        Number(
            "TOLERANCE",
            "Tolerance",
            "How far a position may be from the vertex that it names, in map units.",
            default=0,
        ),
        *RESOURCES,
    )
    OUTPUTS = (Output("OUTPUT", "Edited TIN", QgsProcessingOutputFile),)

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self._path = self.given["INPUT_FILE"]
        self._changes = changes = self.open_layer(parameters, "CHANGES", context)
        self._has_points = QgsWkbTypes.geometryType(changes.wkb_type) != QgsWkbTypes.GeometryType.NullGeometry
        known = {field.name().lower() for field in changes.fields()}
        known -= set("xyz" if QgsWkbTypes.hasZ(changes.wkb_type) else "xy" * self._has_points)
        self._columns = {name: changes.column(name) for name in ("action", *CHANGE) if name in known}
        if heights := self.given["CHANGES_FIELD"]:
            self._columns["z"] = changes.column(heights)
        if not self._has_points and not {"x", "y"} <= known:
            raise QuadratError(f"'{changes.name}' has neither points nor the fields x and y; give it one of those")

    def _position(self, feature: QgsFeature) -> tuple[float, float, float]:
        geometry = feature.geometry()
        if geometry.isEmpty():
            return math.nan, math.nan, math.nan
        if geometry.constGet().nCoordinates() > 1:
            raise QuadratError(
                f"feature {feature.id()} of '{self._changes.name}' is not a single point; split or remove it"
            )
        point = geometry.vertexAt(0)
        return point.x(), point.y(), point.z()

    def _push(self, job: TinJob, features: list[QgsFeature]) -> None:
        numbers = np.full((len(features), len(CHANGE)), np.nan)
        column = self._columns.get("action")
        numbers[:, :3] = list(map(self._position, features))
        for at, name in enumerate(CHANGE):
            if name in self._columns:
                numbers[:, at] = number_column(self._changes, features, self._columns[name])
        actions = None if column is None else [plain(feature.attribute(column)) for feature in features]
        job.push_changes([feature.id() for feature in features], actions, numbers)

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        options = {"path": self._path, "tolerance": self.given["TOLERANCE"]}
        with TinJob("edit", options, self.host) as job, feedback.cancelling(job.cancel):
            tin = SurfaceFile(self._path)
            if self._has_points and not same_plan(self._changes.crs, tin.crs):
                raise QuadratError(
                    f"'{self._changes.name}' is in another CRS than '{tin.name}'; "
                    "a change names a vertex by its exact coordinates, so reproject the changes first"
                )
            with closing(self._changes.read(feedback.part(0, READING))) as batches:
                for features, _ in batches:
                    self._push(job, features)
            # Only the job knows whether a cancel has come in time.
            report = job.finish(feedback.part(READING, 1, heeds_cancel=False))
        feedback.info(f"Changes: {sum(report['changes'].values())}; vertices now: {report['vertices']}")
        return {"OUTPUT": self._path}
