"""Every tool and format of the command on a file system that fills: the output is whole, or the old one is kept."""

import subprocess

import pytest
from osgeo import ogr

from support import disk_inputs, outputs, rasters, vectors
from support.disks import failing_once, fill_at_many_sizes
from support.hosts import quadrat, run, snapshot
from support.paths import COMMAND

RICHNESS = "richness {cover} {out} --radius 2"
OVERLAY = "overlay {zones} {zones} {out} --op intersection"
FORMATS = [
    *((RICHNESS, f"cells.{extension}") for extension in ("tif", "img", "gpkg", "nc", "asc", "png", "bil")),
    *((OVERLAY, f"out.{extension}") for extension in ("gpkg", "shp", "fgb", "geojson")),
]
TOOLS = [
    (f"{RICHNESS} --co COMPRESS=NONE", "cells.tif"),
    ("diversity {cover} {out} --radius 2 --metric shannon,majority", "cells.tif"),
    ("landscape {cover} {out} --level patch", "out.csv"),
    ("landscape {cover} {out}.csv --patches {out}", "cells.tif"),
    ("landscape {cover} {out} --zones {zones}", "out.gpkg"),
    ("nearby {points} {out} --radius 500 --cell-size 10", "cells.tif"),
    ("nearby {points} {points} {out} --radius 500", "out.shp"),
    ("crossings {lines} {lines} {out}", "out.gpkg"),
    ("dissolve {zones} {out} --by note --sum people", "out.gpkg"),
    ("flatten {zones} {out} --sliver-area 100", "out.shp"),
    ("join {zones} {zones} {out}", "out.fgb"),
    ("tabulate {zones} {cover} {out}", "out.csv"),
    ("tabulate {zones} {cover} {out}.csv --report {out}", "out.html"),
    ("zonal {zones} {cover} {out}", "out.fgb"),
    ("apportion {zones} {zones} {out} --count people", "out.geojson"),
    ("locate {points} {zones} {out}", "out.csv"),
    ("select {points} {zones} {out}", "out.gpkg"),
    ("thin {points} {out} --distance 50", "out.shp"),
    ("coverage {zones} --envelopes --pairs {out}", "out.csv"),
    ("index {zones} {out}", "out.qdx"),
    ("tin build {points} {out}", "out.qtin"),
    ("tin export {points} {out}", "out.gpkg"),
    ("tin sample {points} {points} {out}", "out.csv"),
    ("tin volume {points} {cover} {out} --zones {zones}", "out.shp"),
]


def name_of(case):
    return "-".join(word for word in case.split()[:2] if "{" not in word)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """For the new output, and for the old."""
    return [disk_inputs.write(tmp_path_factory.mktemp("inputs") / "in", seed) for seed in (1, 2)]


def command(words, inputs, out):
    return [COMMAND, *(word.format(out=out, **inputs) for word in words.split()), "--overwrite", "--quiet"]


def attempt(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=60)
    assert done.returncode in (0, 1), done.stderr
    return done.stderr if done.returncode else None


def triangles(path):
    quadrat("tin", "export", path, exported := path.parents[1] / "triangles.gpkg", "--overwrite")
    return outputs.layers(exported)


@pytest.mark.parametrize(("words", "name"), FORMATS + TOOLS, ids=name_of)
def test_a_disk_that_fills(words, name, inputs, disk):
    out = disk.path / name
    fill_at_many_sizes(
        disk,
        lambda is_old: attempt(*command(words, inputs[is_old], out)),
        lambda: triangles(out) if out.suffix == ".qtin" else outputs.of(out),
        steps=8 if (words, name) in FORMATS else 0,
    )


@pytest.mark.parametrize(("words", "name"), FORMATS, ids=name_of)
def test_a_disk_that_is_full_for_one_write(words, name, inputs, tmp_path):
    (folder := tmp_path / "out").mkdir()
    job, log = command(words, inputs[0], folder / name), tmp_path / "log"
    run("strace", "-o", log, "-e", "trace=write,pwrite64", *job)
    expected, refusals = outputs.of(folder / name), 0
    for call in ("write", "pwrite64"):
        numbers = range(1, 1 + sum(line.startswith(f"{call}(") for line in log.read_text().splitlines()))
        # Headers and side files come first and last.
        for number in {*numbers[:6], *numbers[:: 1 + len(numbers) // 6], *numbers[-4:]}:
            before = snapshot(folder)
            if attempt(*failing_once(call, number), *job) is None:
                assert outputs.of(folder / name) == expected, (call, number)
            else:
                assert snapshot(folder) == before, (call, number)
                refusals += 1
    assert refusals > 5


def test_an_old_output_stays_if_the_new_one_does_not_reach_the_disk(inputs, tmp_path):
    (out := tmp_path / "cells.tif").write_text("old")
    assert "cannot write" in attempt(*failing_once("fdatasync", 1), *command(RICHNESS, inputs[0], out))
    assert snapshot(tmp_path) == {out: b"old"}


@pytest.mark.parametrize("option", ["COMPRESS=JPEG", "DISCARD_LSB=2", "NBITS=1"])
def test_a_creation_option_that_changes_results_is_refused(option, inputs, refused, tmp_path):
    said = refused("richness", inputs[0]["cover"], tmp_path / "out.tif", "--radius", 2, "--co", option)
    assert "leave out any --co that loses precision" in said


@pytest.mark.parametrize("options", ["COMPRESS=NONE", "COMPRESS=LERC", "SPARSE_OK=YES", "TILED=NO INTERLEAVE=PIXEL"])
def test_whole_blocks_of_nodata_and_of_zero_read_back(options, tmp_path):
    cells = rasters.patches((600, 600))
    cells[:300, :300], cells[250:, 250:] = 0, 7
    source, out = rasters.write(tmp_path / "in.tif", cells, nodata=0), tmp_path / "out.tif"
    given = [word for option in options.split() for word in ("--co", option)]
    job = "--radius", 1, "--metric", "shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,majority"
    quadrat("diversity", source, out, *job, *given)
    quadrat("diversity", source, tmp_path / "plain.tif", *job)
    assert outputs.raster(out) == outputs.raster(tmp_path / "plain.tif")


@pytest.mark.parametrize(("name", "lost"), [("out.xyz", "the CRS"), ("out.pgm", "where the raster lies")])
def test_a_format_that_drops_georeferencing_says_so(name, lost, inputs, tmp_path):
    assert f"does not record {lost}" in quadrat("richness", inputs[0]["cover"], tmp_path / name, "--radius", 1).stderr


@pytest.mark.parametrize("name", ["out.shp", "out.geojson", "out.gpkg"])
def test_features_without_geometry_read_back(name, inputs, tmp_path):
    points = vectors.numbered(tmp_path / "n.gpkg", ["POINT(1 1)", None, "POINT EMPTY"], epsg=32612, kind=ogr.wkbPoint)
    quadrat("locate", points, inputs[0]["zones"], tmp_path / name)
    ((_, features, _, _),) = outputs.layers(tmp_path / name)
    assert [(row["n"], bool(wkb)) for row, wkb in features] == [(0, True), (1, False), (2, False)]
