"""Runs the tools on layers whose results are records."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from ctypes import byref, c_char_p, c_size_t
from typing import Any, Literal, NamedTuple, Union

import numpy as np
from numpy.typing import NDArray

from .jobs import READ
from .library import Feedback, Read, Results, buffer, column, embedded, load, to_json
from .raster import Rect, Source, answer
from .vector import Batch, LayerJob, batch_of

Value = Union[None, int, float, str]


class Field(NamedTuple):
    #: It may come from a class, so it may be any text, and empty for NULL.
    name: str
    #: A count fits in 32 bits, and an integer in 64.
    type: Literal["count", "integer", "real", "text"]


class Records(NamedTuple):
    fields: list[Field]
    records: list[list[Value]]
    #: The features and the geometries that go with them, if the tool has those.
    columns: Batch


def plain_value(value: Value) -> Value:
    """JSON has no NaN and no infinity."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def warn_of_lookalikes(classes: Iterable[object], layer: str, feedback: Feedback) -> None:
    """For a caller that gives a job numbers in place of names, some of which may differ only in their spaces."""
    text = c_char_p()
    names = [name.encode(errors="replace").decode() for name in classes if isinstance(name, str)]
    load().quadrat_lookalike_warning(to_json({"names": names, "layer": layer}), byref(text))
    if text.value:
        feedback.warning(text.value.decode())


class ClassJob(LayerJob):
    """A job whose features may have classes."""

    def push_classes(self, layer: int, classes: Sequence[Value]) -> None:
        """Adds the classes of a layer's next features. In a table, each feature is otherwise its own class."""
        self._library.quadrat_vector_push_classes(
            self._handle, layer, to_json({"classes": list(map(plain_value, classes))})
        )


class ChunksWanted(Exception):
    """A job with the option `spread` has dealt out chunks, and has results only once those are summed."""

    def __init__(self, tool: str, options: Mapping[str, Any], chunks: list[dict[str, Any]]) -> None:
        self.tool = tool
        #: The job's own, without `spread`.
        self.options = {key: value for key, value in options.items() if key != "spread"}
        self.chunks = chunks


class TableJob(ClassJob):
    """One run, with the options of docs/hosts/c-api.md. `rasters` has the source of each layer that is one."""

    def __init__(
        self,
        tool: str,
        options: Mapping[str, Any],
        host: Mapping[str, Any],
        rasters: Sequence[Source | None] = (None, None),
    ) -> None:
        described = {f"{layer}_raster": embedded(source.description) for layer, source in zip("ab", rasters) if source}
        super().__init__(tool, {**options, **described}, host)
        self._tool = tool
        self._options = options
        self._rasters = rasters

    def push_values(self, records: Sequence[Sequence[Value]]) -> None:
        """Adds the values of A's next features, for a tool that takes those."""
        plain = [list(map(plain_value, values)) for values in records]
        self._library.quadrat_vector_push_values(self._handle, to_json({"records": plain}))

    def records(self, feedback: Feedback) -> Iterator[Records]:
        """Ends the input, reads the rasters and gives every result. The last batch has the fields and no record."""
        yield from map(self._records, self._writes(feedback))
        yield self._records(Results())

    def numbers(self, feedback: Feedback) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The same for records without text: the feature of A of each, and all their values, with NaN for null."""
        features = [np.empty(0, np.int64)]
        values = [np.empty(0)]
        count = c_size_t()
        for step in self._writes(feedback):
            features.append(column(step.a, step.count, np.int64))
            self._library.quadrat_vector_numbers(self._handle, buffer(values[0])[0], 0, byref(count))
            values.append(np.empty(count.value))
            self._library.quadrat_vector_numbers(self._handle, buffer(values[-1])[0], count, byref(count))
        return np.concatenate(features), np.concatenate(values)

    def _writes(self, feedback: Feedback) -> Iterator[Results]:
        """Answers the steps that read, and gives those that write."""
        for step in self._steps(feedback):
            if step.kind != READ:
                yield step
                continue
            read = Read()
            self._library.quadrat_vector_wanted(self._handle, byref(read))
            if source := self._rasters[read.layer]:
                rect = Rect(read.x, read.y, read.width, read.height)
                answer(self._library.quadrat_vector_push_cells, self._handle, source, rect)
        if "spread" in self._options and (chunks := self.report().get("chunks")) is not None:
            raise ChunksWanted(self._tool, self._options, chunks)

    def _records(self, step: Results) -> Records:
        columns = batch_of(step)
        text = c_char_p()
        self._library.quadrat_vector_records(self._handle, byref(text))
        batch = json.loads(text.value or b"")
        fields = [Field(field["name"], field["type"]) for field in batch["fields"]]
        records = batch["records"]
        # An infinite number comes as text.
        if b'inf"' in (text.value or b""):
            reals = [at for at, field in enumerate(fields) if field.type == "real"]
            for record in records:
                for at in reals:
                    record[at] = record[at] and float(record[at])
        return Records(fields, records, columns)

    def html(self, a: Mapping[str, Any], b: Mapping[str, Any] | None, unit: str) -> str:
        """The web page of a finished tabulation that has `keep_rows`, from each layer's legend."""
        text = c_char_p()
        self._library.quadrat_vector_html(self._handle, to_json({"a": a, "b": b, "unit": unit}), byref(text))
        return (text.value or b"").decode()
