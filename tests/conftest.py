import signal

import pytest

from support.disks import small_disk
from support.hosts import Grass, QgisProfile, refusal, snapshot
from support.paths import DATA


def pytest_configure():
    # A shell's background job starts with Ctrl-C ignored, and every program that a test starts would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk") as mounted:
        yield mounted


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"the real data is not in {DATA}")
    return DATA


@pytest.fixture(scope="session")
def qgis_profile(tmp_path_factory):
    return QgisProfile(tmp_path_factory.mktemp("qgis"))


@pytest.fixture(scope="session")
def grass(tmp_path_factory):
    return Grass(tmp_path_factory.mktemp("grass"))


@pytest.fixture(scope="session")
def processing(qgis_profile):
    """QGIS's `processing` module, in this process, with the plugin loaded."""
    from support import qgis_app

    return qgis_app.start(qgis_profile)


@pytest.fixture
def refused(tmp_path):
    """What the command says when it fails, having changed nothing in the test's folder."""

    def attempt(*arguments, **settings):
        before = snapshot(tmp_path)
        said = refusal(*arguments, **settings)
        assert snapshot(tmp_path) == before
        return said

    return attempt
