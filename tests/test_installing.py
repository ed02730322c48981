"""Each way to install Quadrat, from a clone that is gone by the time the result is used."""

import os
import platform
import re
import shlex
import shutil
import sys
import zipfile

import numpy as np
import pytest

from support import rasters
from support.hosts import quadrat, run
from support.paths import ROOT, TARGET

# With this, no build can find GDAL.
WITHOUT_GDAL = {"PKG_CONFIG": "false"}
# Builds share their dependencies with each other, and leave the library that other tests use alone.
BUILDING = os.environ | {"CARGO_TARGET_DIR": str(TARGET / "installs")}
# Only the way of installing is tested, so they need not be fast.
BUILDING |= {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "0", "CARGO_PROFILE_RELEASE_LTO": "off"}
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
    (wheel,) = tmp_path.glob(f"quadrat-{quadrat('--version').stdout.split()[1]}-py3-none-manylinux_*.whl")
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
    command = "cargo", "install", "--locked", "--git", clone.as_uri(), "--root", tmp_path, "quadrat-cli"
    run(*command, env=BUILDING | {"GDAL_VERSION": "3.5.0"})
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


def newest_glibc(library):
    return max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", run("objdump", "-T", library).stdout))


def test_what_is_handed_to_others_runs_on_glibc_2_28(tmp_path):
    system = f"linux-{platform.machine()}"
    run("make", "dist", "wheel", f"SYSTEMS={system}", f"DIST={tmp_path}", cwd=ROOT)
    (wheel,) = tmp_path.glob(f"quadrat-*-py3-none-manylinux_2_28_{platform.machine()}.whl")
    for archive in (wheel, *tmp_path.glob("quadrat_qgis-*.zip")):
        shutil.unpack_archive(archive, tmp_path / "unpacked", "zip")
    places = ["unpacked/quadrat", f"unpacked/quadrat_qgis/quadrat/lib/{system}", f"grass/*/shared/quadrat/lib/{system}"]
    for place in places:
        assert max(map(newest_glibc, tmp_path.glob(f"{place}/libquadrat.so"))) <= 28
    folder = tmp_path / places[1]
    for source in (ROOT / "tests/c").glob("*.c"):
        link = f"-L{folder}", f"-Wl,-rpath,{folder}", "-lquadrat"
        run("cc", f"-I{ROOT}/crates/quadrat-ffi/include", source, "-o", tmp_path / "host", *link)
        run(tmp_path / "host", tmp_path)
    programs = environment(tmp_path / "environment")
    run(programs / "pip", "install", wheel)
    run(programs / "python", "-c", RICHNESS, cwd=tmp_path, env={})
