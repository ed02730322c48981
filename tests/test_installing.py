"""Each way to install Quadrat, from a clone that is gone by the time the result is used."""

import os
import shlex
import shutil
import sys
import zipfile

import numpy as np
import pytest

from support import rasters
from support.hosts import Grass, QgisProfile, package, quadrat, run
from support.paths import LIBRARY, ROOT, TARGET

# With this, no build can find GDAL.
WITHOUT_GDAL = {"PKG_CONFIG": "false"}
# Builds share their dependencies with each other, and leave the library that other tests use alone.
BUILDING = os.environ | {"CARGO_TARGET_DIR": str(TARGET / "installs")}
BUILDING.pop("QUADRAT_LIBRARY", None)
RICHNESS = "import quadrat; assert quadrat.richness([[1, 2, 2]], 1).tolist() == [[2, 2, 1]]"


@pytest.fixture
def clone():
    """A repository of the working tree. Its place and its times stay the same, so that Cargo builds it once."""
    folder = TARGET / "installs/clone"
    shutil.rmtree(folder, ignore_errors=True)
    ignored = shutil.ignore_patterns(".*", "target", "dist", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=ignored)
    identity = "-c", "user.name=Quadrat", "-c", "user.email=", "-c", "commit.gpgsign=false"
    for words in (["init"], ["add", "."], [*identity, "commit", "--message", "Working tree"]):
        run("git", *words, cwd=folder)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


def environment(folder):
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def test_pip_from_a_checkout_and_from_its_wheel(clone, tmp_path):
    first, second = environment(tmp_path / "first"), environment(tmp_path / "second")
    run(first / "pip", "install", ".", cwd=clone, env=BUILDING | WITHOUT_GDAL)
    run(first / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ".", cwd=clone, env=BUILDING | WITHOUT_GDAL)
    shutil.rmtree(clone)
    (wheel,) = tmp_path.glob(f"quadrat-{quadrat('--version').stdout.split()[1]}-py3-none-linux_*.whl")
    assert {"quadrat/py.typed", "quadrat/libquadrat.so"} <= set(zipfile.ZipFile(wheel).namelist())
    run(second / "pip", "install", wheel)
    for programs in (first, second):
        run(programs / "python", "-c", RICHNESS, cwd=tmp_path, env={})
    said = run(second / "python", "-c", "import quadrat; quadrat.overlay(1, 2)", ok=False, env={}).stderr
    assert "install quadrat[geopandas]" in said


def test_pip_from_git_with_dask(clone, tmp_path):
    programs = environment(tmp_path / "environment")
    run(programs / "pip", "install", f"quadrat[dask] @ git+file://localhost{clone}", env=BUILDING | WITHOUT_GDAL)
    shutil.rmtree(clone)
    script = """
import dask.array, dask_geopandas, distributed, geopandas, quadrat, shapely
with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None):
    print(quadrat.richness(dask.array.eye(6, chunks=2), 1).sum().compute())
    boxes = dask_geopandas.from_geopandas(geopandas.GeoDataFrame(geometry=shapely.box([0, 1], 0, [2, 3], 1)), 2)
    print(quadrat.overlay(boxes, boxes).area.sum().compute())
"""
    assert run(programs / "python", "-c", script, cwd=tmp_path, env={}).stdout.split() == ["60", "6.0"]


def test_cargo_from_git(clone, tmp_path):
    run("cargo", "install", "--locked", "--git", clone.as_uri(), "--root", tmp_path, "quadrat-cli", env=BUILDING)
    shutil.rmtree(clone)
    run(
        tmp_path / "bin/quadrat",
        "richness",
        rasters.write(tmp_path / "in.tif", np.eye(2)),
        tmp_path / "out.tif",
        "--radius",
        1,
    )
    assert rasters.read(tmp_path / "out.tif").tolist() == [[2, 2], [2, 2]]


def test_make_install_serves_a_c_program_and_a_shell(tmp_path):
    prefix = tmp_path / "my programs"
    # The build is there, and other tests use it.
    run("make", "--assume-old=build", "install", f"PREFIX={prefix}", cwd=ROOT)
    flags = run(
        "pkg-config", "--cflags", "--libs", "quadrat", env=os.environ | {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    )
    run("cc", ROOT / "tests/c/richness.c", "-o", tmp_path / "host", *shlex.split(flags.stdout))
    version = run(tmp_path / "host", env={"LD_LIBRARY_PATH": f"{prefix}/lib"}).stdout
    assert f"quadrat {version}" == run(prefix / "bin/quadrat", "--version").stdout
    typing = (
        'source "$0"; COMP_WORDS=(quadrat overlay --op sy); COMP_CWORD=3; _quadrat quadrat sy --op; echo $COMPREPLY'
    )
    assert run("bash", "-c", typing, prefix / "share/bash-completion/completions/quadrat").stdout == "symdiff\n"

    run("make", "--assume-old=build", "install", f"DESTDIR={tmp_path}/stage", cwd=ROOT)
    assert (tmp_path / "stage/usr/local/lib/pkgconfig/quadrat.pc").read_text().startswith("prefix=/usr/local\n")


def test_g_extension(tmp_path):
    package("grass-addons", tmp_path)
    grass, addons = Grass(tmp_path), tmp_path / "addons"
    shutil.rmtree(grass.addons)
    grass.env |= {"GRASS_ADDON_BASE": str(addons), "PATH": f"{addons}/scripts:{grass.env['PATH']}"}
    # g.extension goes online for each page's last commit and for its list of add-ons. These keep it on the machine.
    grass.env |= {"https_proxy": "http://127.0.0.1:9", "no_proxy": ""}
    addons.mkdir()
    (addons / "addons_paths.json").write_text('{"tree": []}')
    for module in (path.name for path in (ROOT / "plugin/grass").glob("?.quadrat.*")):
        grass("g.extension", extension=module, url=tmp_path / "grass" / module)
        assert "DESCRIPTION" in (addons / f"docs/html/{module}.html").read_text()
        assert '"etc" / "quadrat"' not in (addons / "scripts" / module).read_text()
    shutil.rmtree(tmp_path / "grass")
    grass("g.region", n=1, s=0, w=0, e=3, res=1)
    grass("r.mapcalc", expression="cover = min(col(), 2)")
    grass("r.quadrat.richness", input="cover", output="richness", radius=1)
    assert grass.read("richness").tolist() == [[2, 2, 1]]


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
