"""The Python package, from the checkout, in an environment of its own with xarray, GeoPandas and Dask."""

import os
import sys

import pytest
from distributed import Client, LocalCluster

from support.paths import LIBRARY, ROOT

# The workers inherit these.
os.environ["QUADRAT_LIBRARY"] = str(LIBRARY)
sys.path[:0] = [str(ROOT / "plugin/python"), str(ROOT)]


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two worker processes on loopback. It is not the default scheduler, so `client.compute` says when it is used."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path_factory.mktemp("dask")}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client
