"""`quadrat richness` fails with a cause and a fix, and leaves the folder as it was."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from support.awkward import CELLS, truncated
from support.hosts import full_disk, refusal, run, snapshot
from support.paths import COMMAND
from support.rasters import patches, write


@pytest.fixture
def refused(refused, tmp_path):
    """Runs in a folder with in.tif and an older out.tif, and checks that nothing in it changes."""
    write(tmp_path / "in.tif", CELLS)
    (tmp_path / "out.tif").write_text("an earlier result")

    def attempt(source="in.tif", output="out.tif", *options, **settings):
        options = [*options, *["--radius", "2"] * ("--radius" not in options)]
        return refused("richness", source, output, "--overwrite", *options, cwd=tmp_path, **settings)

    return attempt


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--radius", "-1"], "--radius must be a finite number, 0 or more"),
        (["--radius", "nan"], "--radius must be a finite number"),
        (["--radius", "wide"], "--radius"),
        (["--band", "2"], "has no band 2; --band must be from 1 to 1"),
        (["--band", "0"], "has no band 0"),
        (["--shape", "hexagon"], "square, disk"),
        (["--nodata", "0,5"], "nodata must be a number"),
        (["--bins", "0"], "--bins K must be from 1"),
        (["--bins", "3", "--bin-width", "1"], "give only one"),
        (["--threads", "-1"], "--threads must be"),
        (["--memory", "0"], "--memory must be at least 1 MB"),
        (["--co", "COMPRESS"], "KEY=VALUE"),
        (["--co", "BLOCKXSIZE=7"], "--co"),
    ],
)
def test_bad_options(options, message, refused):
    assert message in refused("in.tif", "out.tif", *options)


def test_inputs_that_are_no_raster(refused, tmp_path):
    (tmp_path / "empty.tif").touch()
    (tmp_path / "notes.txt").write_text("forest, water")
    assert "No such file" in refused("missing.tif")
    for name in ("empty.tif", "notes.txt", "."):
        assert f"cannot open '{name}'" in refused(name)


@pytest.mark.parametrize("kind", ["plain", "deflate", "png", "jpeg", "envi"])
def test_a_truncated_input(kind, refused, tmp_path):
    assert "truncated" in refused(truncated(tmp_path, kind).name)


def test_a_mosaic_with_a_missing_tile(refused, tmp_path):
    gdal.BuildVRT(str(tmp_path / "in.vrt"), [str(write(tmp_path / "tile.tif", CELLS))]).FlushCache()
    (tmp_path / "tile.tif").unlink()
    assert "tile.tif" in refused("in.vrt")


def test_complex_cells(refused, tmp_path):
    assert "gdal_translate" in refused(write(tmp_path / "complex.tif", CELLS.astype("complex64")))


def test_a_file_of_several_rasters_lists_them(refused, tmp_path):
    gdal.Translate(str(tmp_path / "two.nc"), str(write(tmp_path / "two.tif", CELLS, CELLS)))
    assert 'NETCDF:"two.nc":Band2' in refused("two.nc")


def test_the_input_as_output_under_any_name(refused, tmp_path):
    (tmp_path / "link.tif").symlink_to("in.tif")
    (tmp_path / "hard.tif").hardlink_to(tmp_path / "in.tif")
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [str(tmp_path / "in.tif")]).FlushCache()
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")]).FlushCache()
    for source, output in [
        ("in.tif", "./in.tif"),
        ("in.tif", "link.tif"),
        ("in.tif", "hard.tif"),
        ("outer.vrt", "in.tif"),
    ]:
        assert "is the input" in refused(source, output)


def test_an_output_whose_side_file_belongs_to_the_input(refused, tmp_path):
    assert "map.hdr' is the input" in refused(write(tmp_path / "map.dat", CELLS, driver="ENVI"), "map.bil")


def test_an_existing_output_needs_overwrite(refused, tmp_path):
    assert "--overwrite" in refusal("richness", "in.tif", "out.tif", "--radius", 1, cwd=tmp_path)
    assert (tmp_path / "out.tif").read_text() == "an earlier result"


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("nowhere/out.tif", "the folder 'nowhere' does not exist"),
        (".", "is a folder"),
        ("out", "use .tif"),
        ("out.unknown", "use .tif"),
        ("out.vrt", "use .tif"),
        ("out.jpg", "would not hold the exact results"),
    ],
)
def test_outputs_that_cannot_be(output, message, refused):
    assert message in refused("in.tif", output)


def test_an_unwritable_folder():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder / "in.tif", CELLS)
        shutil.copy(COMMAND, folder)
        folder.chmod(0o555)
        # Permissions do not stop root.
        user = {"user": 65534} if os.geteuid() == 0 else {}
        done = run("./quadrat", "richness", "in.tif", "out.tif", "--radius", 1, ok=False, cwd=folder, **user)
    assert "cannot write in the folder '.' (permission denied)" in done.stderr


@pytest.mark.parametrize("output", ["out.tif", "out.img"])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("size", [100, 20_000])
def test_a_full_disk(output, threads, size, refused, tmp_path):
    path = write(tmp_path / "large.tif", patches((700, 700)))
    assert "disk" in refused(path, output, "--threads", threads, **full_disk(size))


def test_a_disk_that_fills_with_the_last_byte(refused, tmp_path):
    run(COMMAND, "richness", "in.tif", "whole.tif", "--radius", 2, cwd=tmp_path)
    assert "disk" in refused(**full_disk((tmp_path / "whole.tif").stat().st_size - 1))


def endless(folder):
    """A raster that takes minutes and no disk space."""
    (folder / "big.vrt").write_text(
        '<VRTDataset rasterXSize="200000" rasterYSize="200000"><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    return "big.vrt"


def test_a_window_beyond_the_budget(refused, tmp_path):
    assert "set --memory to" in refused(endless(tmp_path), "out.tif", "--radius", "50000")


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_cancel(signal_number, tmp_path):
    write(tmp_path / "out.tif", np.zeros((1, 1), "uint8"))
    command = [COMMAND, "richness", endless(tmp_path), "out.tif", "--radius", "5", "--overwrite"]
    before = snapshot(tmp_path)
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(tmp_path.glob(".quadrat-*/*/out.tif")):
            time.sleep(0.01)
        process.send_signal(signal_number)
        assert process.communicate(timeout=60)[1] == "cancelled\n"
    assert process.returncode == -signal_number
    assert snapshot(tmp_path) == before
