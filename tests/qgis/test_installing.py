"""How the plugin finds its library."""

import os
import shutil
import sys
import zipfile

import numpy as np

from support import rasters
from support.hosts import QgisProfile, run
from support.paths import LIBRARY, ROOT


def test_the_plugin_picks_its_systems_library_or_an_installed_one(tmp_path):
    profile = QgisProfile(tmp_path)
    profile.env.pop("QUADRAT_LIBRARY", None)
    layers = {"INPUT": rasters.write(tmp_path / "in.tif", np.eye(2)), "OUTPUT": tmp_path / "out.tif"}
    (own,) = (profile.plugins / "quadrat_qgis/quadrat/lib").glob("linux-*/libquadrat.so")
    for other in ("linux-other/libquadrat.so", "darwin-aarch64/libquadrat.dylib", "win32-x86_64/quadrat.dll"):
        (own.parent.parent / other).parent.mkdir()
        (own.parent.parent / other).write_text("for another system")
    assert profile.process("quadrat:richness", **layers)["MAXIMUM"] == 2

    run("cc", "-shared", "-x", "c", "-", "-o", own, input="unsigned quadrat_abi_version(void) { return 1; }")
    assert "is too old: ABI revision 1" in profile.process("quadrat:richness", ok=False, **layers)
    (tmp_path / ".local/lib").mkdir(parents=True)
    installed = shutil.copy(LIBRARY, tmp_path / ".local/lib")
    assert profile.process("quadrat:richness", **layers)["MAXIMUM"] == 2

    shutil.rmtree(profile.plugins)
    os.remove(installed)
    with zipfile.ZipFile(next(tmp_path.glob("without-library/*.zip"))) as archive:
        assert not [name for name in archive.namelist() if name.endswith((".so", ".dll", ".dylib"))]
        archive.extractall(profile.plugins)
    assert "there is none for linux-" in profile.process("quadrat:richness", ok=False, **layers)
    wheel = tmp_path / f".local/lib/python3.{sys.version_info.minor}/site-packages"
    shutil.copy(LIBRARY, shutil.copytree(ROOT / "plugin/python/quadrat", wheel / "quadrat"))
    assert profile.process("quadrat:richness", **layers)["MAXIMUM"] == 2
