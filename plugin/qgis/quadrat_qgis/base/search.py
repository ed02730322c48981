"""What the range searches share: points with classes, and a search's log."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
)

from ..binding import A, Finds, PointSet, QuadratError, Search, choices
from ..io.columns import Classes, Column, Moments, Positions
from ..io.crs import ellipsoid, metres_per_unit
from ..io.projections import Projections
from .algorithm import QgisFeedback
from .parameters import POINTS, Choice, Field, Layer, Parameters, Text
from .vector import VectorAlgorithm

ONLY_CLASSES = Text(
    "CLASSES", "Only these classes", "The classes to use, such as oak,ash. By default every point is used."
)


def point_layer(tooltip: str) -> Layer:
    return Layer("POINTS", "Point layer", tooltip, kinds=(POINTS,))


def point_classes(tooltip: str) -> Field:
    return Field("CLASS_FIELD", "Class field", tooltip, of="POINTS")


def distance_units(label: str) -> Choice:
    tooltip = "The unit of the coordinates, or metres. A warning tells if the projection distorts them."
    return Choice("UNITS", label, tooltip, choices=choices.DISTANCE_UNITS)


class SearchAlgorithm(VectorAlgorithm):
    """Layer A is the points. Layer B, if there is one, gives the ranges and the CRS of the search."""

    #: Parameters that mean nothing without another, where the library cannot tell.
    NEEDS: ClassVar[dict[str, str]] = {"CLASSES": "CLASS_FIELD"}

    GROUP_ID = "pointsearch"
    GROUP = "Point search"

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        super().collect(parameters, context)
        for name, needed in self.NEEDS.items():
            if self.given.get(name) and not self.given.get(needed):
                given = self.option_names[name.lower()]
                lacking = self.option_names[needed.lower()]
                raise QuadratError(f"{given} needs {lacking}; give that, or leave it out")
        self.class_field = self.given.get("CLASS_FIELD")
        self.chosen = self.given.get("CLASSES")
        self.positions = Positions(self.sources[A])
        self.classes = Classes(self.sources[A], self.class_field) if self.class_field else None
        self.moments: Moments | None = None

    def gather(
        self,
        side: int,
        columns: Sequence[Column | None],
        feedback: QgisFeedback,
        keep: Callable[[list[QgsFeature]], None] | None = None,
    ) -> None:
        """Reads a layer into its columns. `keep` sees each batch."""
        with self.reading(side, feedback) as batches:
            for features, geometries in batches:
                for column in filter(None, columns):
                    column.add(features, geometries)
                if keep:
                    keep(features)
        for column in filter(None, columns):
            column.finish()

    def gather_points(self, feedback: QgisFeedback, keep: Callable[[list[QgsFeature]], None] | None = None) -> None:
        self.gather(A, [self.positions, self.classes, self.moments], feedback, keep)

    def point_set(self, only: str | None = None) -> PointSet:
        """The gathered points, or those of `only` these classes. Gather the ranges first: they too can tell dates."""
        crs = self.sources[-1].crs
        classes = self.classes
        moments = self.moments
        options = {
            "labels": classes and classes.labels.listed(),
            "classes": only,
            "dates": moments and moments.times.are_dates,
            "ellipsoid": ellipsoid(crs),
            "metres_per_unit": metres_per_unit(crs),
        }
        columns = (column.values() if column else None for column in (classes, moments))
        return PointSet(options, self.host, self.positions.rows(), *columns)

    def check_distances(self, positions: Column, units: str, feedback: QgisFeedback) -> None:
        """Warns if the projection distorts distances in metres, which are measured from these positions."""
        layer = self.sources[-1]
        Projections(layer.crs).check_distances(positions.rows(), units, f"'{layer.name}'", feedback)

    def finds(self, search: Search, feedback: QgisFeedback) -> Iterator[Finds]:
        """A cancel is noticed between the search's steps, which go on while its structure is built."""
        yield from search.results(self.after_reading(feedback))
        report = search.report()
        feedback.info(f"Points: {report['points']}; classes: {report['classes']}; answered by: {report['structure']}")
