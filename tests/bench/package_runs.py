"""Times calls whose inputs are in memory, and prints the seconds as JSON: package_runs.py WHAT ARGUMENT..."""

import json
import statistics
import sys
import time
import warnings
from functools import partial

import dask.array
import dask_geopandas
import geopandas
import numpy as np
from distributed import Client, wait

import quadrat


def seconds(action, runs=5, summary=statistics.median):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
        del result
    return summary(times)


def on_workers(workers, inputs, calls):
    """The inputs are on the workers beforehand, and the results stay there."""
    with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        inputs = client.persist(inputs)
        wait(inputs)
        client.rebalance()

        def timed(call):
            start = time.perf_counter()
            wait(result := call(*inputs).persist())
            elapsed = time.perf_counter() - start
            # Or the next run would find its results there.
            client.cancel(result)
            time.sleep(0.5)
            return elapsed

        return [statistics.median([timed(call) for _ in range(6)][1:]) for call in calls]


def numpy(path, side):
    cells = np.fromfile(path, "int16").reshape(-1, int(side))
    call = partial(quadrat.richness, cells, 50, threads=1, memory=4096)
    return [1e9 * seconds(partial(call, shape), 3, min) / cells.size for shape in ("square", "disk")]


def chunks(path, side):
    cells = np.fromfile(path, "uint8").reshape(-1, int(side))
    calls = {
        "richness, square": partial(quadrat.richness, radius=50),
        "richness, disk": partial(quadrat.richness, radius=50, shape="disk"),
        "shannon, square": partial(quadrat.diversity, radius=50),
    }
    threaded = [seconds(partial(call, cells, threads=2)) for call in calls.values()]
    lazy = [dask.array.from_array(cells, (2750, 5500))]
    return dict(zip(calls, zip(threaded, *(on_workers(workers, lazy, calls.values()) for workers in (1, 2)))))


def window(path, side, tool, options):
    cells = np.fromfile(path, "uint8").reshape(-1, int(side))
    call = partial(getattr(quadrat, tool), **json.loads(options))
    lazy = dask.array.from_array(cells, 2750)
    return seconds(partial(call, cells, threads=2)), *on_workers(2, [lazy], [call])


def frames(*paths):
    layers, operations = [geopandas.read_file(path) for path in paths], ("intersection", "union")
    theirs = [seconds(partial(geopandas.overlay, *layers, operation), 1) for operation in operations]
    calls = [partial(quadrat.overlay, op=operation) for operation in operations]
    ours = [seconds(partial(call, *layers, threads=2)) for call in calls]
    lazy = [dask_geopandas.from_geopandas(layer, npartitions=4) for layer in layers]
    return dict(zip(operations, zip(theirs, ours, *(on_workers(workers, lazy, calls) for workers in (1, 2)))))


def intersection(*paths):
    layers = [geopandas.read_file(path) for path in paths]
    # A frame keeps the spatial index that GeoPandas builds for it, so each run gets frames of its own.
    theirs = seconds(lambda: geopandas.overlay(*(layer.copy() for layer in layers)), 3)
    return theirs, seconds(partial(quadrat.overlay, *layers, threads=2))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = {run.__name__: run for run in (numpy, chunks, window, frames, intersection)}
    print(json.dumps(runs[sys.argv[1]](*sys.argv[2:])))
