"""Jobs on lazy frames in which a task needs whole groups of features, or whole layers, wherever those lie."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas
from dask import delayed
from numpy.typing import NDArray

from .._frames import merging
from .._frames.frame_jobs import Call, Features
from .lazy_frames import calls_of_tasks, empty_like, lazy_frame
from .partitions import concatenated, partitions_of
from .stand_ins import Whole


def _on_wholes(job: Callable[..., Any], call: Call, *layers: Sequence[Any]) -> Any:
    return job(*(Features.of(concatenated(parts)) for parts in layers), call=call)


def in_one_task(job: Callable[..., Any], frames: Sequence[Any], call: Call) -> Any:
    """For results that any feature may change. `job` takes each layer's features, and `call`."""
    silent, call = calls_of_tasks(call)
    meta = job(*empty_like(frames), call=silent)
    return lazy_frame(partial(_on_wholes, job, call), [list(map(partitions_of, frames))], meta)


class Survey(NamedTuple):
    """Of one partition."""

    #: Its distinct keys, as numbered columns, and the row among those of each feature.
    keys: Any
    rows: NDArray[np.intp]
    whole: Whole


def _groups(keys: Any) -> Any:
    return keys.groupby(list(keys.columns), dropna=False, observed=True, sort=False).ngroup().to_numpy()


def _survey(by: Sequence[Hashable], part: Any) -> Survey:
    features = Features.of(part)
    columns = [features.column(name, "by").reset_index(drop=True) for name in by]
    keys = pandas.concat(columns, axis=1, keys=range(len(by)))
    _, firsts, rows = np.unique(_groups(keys), return_index=True, return_inverse=True)
    return Survey(keys.iloc[firsts], rows, Whole.of(features))


def _tasks(surveys: Sequence[Survey]) -> list[NDArray[np.intp]]:
    """For each partition, the task of each feature. A group has one, and the tasks have about as many features."""
    groups = _groups(concatenated([survey.keys for survey in surveys]))
    starts = np.cumsum([0, *(len(survey.keys) for survey in surveys)])
    of_features = [groups[start + survey.rows] for start, survey in zip(starts, surveys)]
    sizes = np.bincount(np.concatenate(of_features))
    tasks = (sizes.cumsum() - sizes) * len(surveys) // max(1, sizes.sum())
    return [tasks[own] for own in of_features]


def _split(count: int, part: Any, tasks: NDArray[np.intp]) -> list[Any]:
    return [part.iloc[np.flatnonzero(tasks == task)] for task in range(count)]


def _extent(surveys: Sequence[Survey]) -> list[float]:
    return list(np.nan_to_num(Whole.joined([survey.whole for survey in surveys]).extent).tolist())


def _dissolved(job: Callable[..., Any], call: Call, parts: Sequence[Any], extent: list[float]) -> Any:
    return _on_wholes(job, call._replace(options={**call.options, "extent": extent}), parts)


def dissolved(frame: Any, by: Sequence[Hashable], sums: Sequence[Hashable], call: Call) -> Any:
    """The groups are dealt out, unless there is one, or a grid or slivers make them depend on each other."""
    job = partial(merging.dissolved, by=by, sums=sums)
    if not by or call.options["grid_size"] or call.options["sliver_area"]:
        return in_one_task(job, [frame], call)
    silent, call = calls_of_tasks(call)
    meta = job(*empty_like([frame]), call=silent)
    parts = partitions_of(frame)
    surveys = [delayed(partial(_survey, by))(part) for part in parts]
    tasks = delayed(_tasks)(surveys)
    dealt = [delayed(partial(_split, len(parts)))(part, tasks[number]) for number, part in enumerate(parts)]
    extent = delayed(_extent)(surveys)
    arguments = [([shares[task] for shares in dealt], extent) for task in range(len(parts))]
    return lazy_frame(partial(_dissolved, job, call), arguments, meta)
