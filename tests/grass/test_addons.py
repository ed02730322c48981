"""The add-ons that `make dist` writes, installed without a network."""

import shutil
import sys

import pytest

from support.hosts import Grass, package, run
from support.paths import ROOT

MODULES = sorted(path.name for path in (ROOT / "plugin/grass").glob("?.quadrat.*"))


@pytest.fixture
def grass(tmp_path):
    """One with no add-on yet."""
    package("grass-addons", tmp_path / "dist")
    session = Grass(tmp_path)
    shutil.rmtree(session.addons)
    session.addons = tmp_path / "addons"
    session.addons.mkdir()
    session.env |= {"GRASS_ADDON_BASE": str(session.addons), "PATH": f"{session.addons}/scripts:{session.env['PATH']}"}
    return session


def assert_installed(grass, folder):
    shutil.rmtree(folder / "dist")
    for module in MODULES:
        assert "DESCRIPTION" in (grass.addons / f"docs/html/{module}.html").read_text()
        assert '"etc" / "quadrat"' not in (grass.addons / "scripts" / module).read_text()
    grass("g.region", n=1, s=0, w=0, e=3, res=1)
    grass("r.mapcalc", expression="cover = min(col(), 2)")
    grass("r.quadrat.richness", input="cover", output="richness", radius=1)
    assert grass.read("richness").tolist() == [[2, 2, 1]]


def test_their_own_installer(grass, tmp_path):
    run(sys.executable, tmp_path / "dist/install_grass.py", env=grass.env)
    assert_installed(grass, tmp_path)


def test_g_extension(grass, tmp_path):
    # It goes online for each page's last commit and for its list of add-ons. These keep it on the machine.
    grass.env |= {"https_proxy": "http://127.0.0.1:9", "no_proxy": ""}
    (grass.addons / "addons_paths.json").write_text('{"tree": []}')
    # GRASS 8.4 and later take that list from a repository, for which an empty one stands in.
    repository = tmp_path / "official/grass-addons"
    run("git", "init", "--initial-branch=grass8", repository)
    identity = "-c", "user.name=Quadrat", "-c", "user.email="
    run("git", *identity, "commit", "--allow-empty", "--message=Empty", cwd=repository, env=grass.env)
    run("git", "config", "--global", f"url.{repository.parent}/.insteadOf", "https://github.com/OSGeo/", env=grass.env)
    for module in MODULES:
        grass("g.extension", extension=module, url=tmp_path / "dist/grass" / module)
    assert_installed(grass, tmp_path)
