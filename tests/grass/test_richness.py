"""r.quadrat.richness, installed as `make install-grass` does, in real GRASS."""

import signal

import numpy as np
import pytest

from support.awkward import CELLS, VALID
from support.grass_signals import cancel_raster
from support.hosts import full_disk, quadrat, run
from support.rasters import patches, read, richness, write

MODULE = "r.quadrat.richness"


@pytest.fixture
def cover(grass, tmp_path):
    grass.load(write(tmp_path / "in.tif", CELLS * VALID, nodata=0), "cover")
    grass("g.remove", "-f", type="raster", name="ours,MASK")


def with_nulls(counts):
    return np.where(counts > 0, counts.astype(int), -1)


@pytest.mark.parametrize("shape", ["square", "disk"])
@pytest.mark.parametrize("radius", [1, 2, 5, 13])
def test_filled_it_equals_r_neighbors(shape, radius, grass, cover):
    flags = ["--overwrite", *["-c"] * (shape == "disk")]
    grass("r.neighbors", *flags, input="cover", output="theirs", method="diversity", size=2 * radius + 1)
    grass(MODULE, "-f", input="cover", output="ours", radius=radius, shape=shape)
    assert np.array_equal(grass.read("ours"), grass.read("theirs"))


@pytest.mark.quick
def test_in_a_session_of_its_own_with_title_history_and_colours(grass, cover):
    command = grass.command(MODULE, input="cover", output="ours", radius=3)
    home = {key: grass.env[key] for key in ("GRASS_ADDON_BASE", "HOME")}
    run("grass", grass.mapset, "--exec", *command, env=home | {"PATH": "/usr/bin:/bin"})
    assert np.array_equal(grass.read("ours"), with_nulls(richness(CELLS, 3, valid=VALID)))
    info = grass("r.info", "-e", map="ours").stdout
    assert "Richness of cover in a square of radius 3 cells" in info
    assert f"{MODULE} " in info
    assert "68:1:84" in grass("r.colors.out", map="ours").stdout


def test_the_region_and_the_mask_are_honoured_and_kept(grass, cover):
    grass("r.mask", raster="cover", maskcats="1 thru 9")
    grass("g.region", n=4e6 - 300, s=4e6 - 1500, w=500_600, e=502_100, nsres=30, ewres=15)
    region = grass("g.region", "-g").stdout
    grass(MODULE, input="cover", output="ours", radius=60, units="map", shape="disk")
    assert grass("g.region", "-g").stdout == region
    grass("r.mask", "-r")
    cells, valid = (array[10:50, 20:70].repeat(2, axis=1) for array in (CELLS, VALID & (CELLS <= 9)))
    assert np.array_equal(grass.read("ours"), with_nulls(richness(cells, 60, "disk", valid, steps=(15, 30))))


@pytest.mark.parametrize("kind", ["float", "double"])
def test_floating_point_maps_and_bins(kind, grass, cover):
    grass("r.mapcalc", "--overwrite", expression=f"height = {kind}(cover) / 4")
    said = grass(MODULE, input="height", output="ours", radius=2).stderr
    assert "bins= or bin_width=" in " ".join(said.split())
    assert np.array_equal(grass.read("ours"), with_nulls(richness(CELLS, 2, valid=VALID)))
    for option, classes in (({"bin_width": 1}, CELLS // 4), ({"bins": 2}, CELLS > 6)):
        grass(MODULE, "--overwrite", input="height", output="ours", radius=2, **option)
        assert np.array_equal(grass.read("ours"), with_nulls(richness(classes, 2, valid=VALID)))


def test_panels_are_put_back_into_rows(grass, tmp_path):
    # The second half has classes that one byte cannot number, so the panels begin half way down.
    cells = np.vstack([patches((700, 3000), 9, "int32"), patches((500, 3000), 900, "int32")])
    grass.load(write(tmp_path / "wide.tif", cells), "wide")
    quadrat("richness", tmp_path / "wide.tif", tmp_path / "out.tif", "--radius", 20)
    for memory in (1, 6):
        log = grass(MODULE, "--overwrite", "--verbose", input="wide", output="ours", radius=20, memory=memory).stderr
        assert log.count("columns ") > 2
        assert np.array_equal(grass.read("ours"), read(tmp_path / "out.tif"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input": "absent"}, "<absent> not found"),
        ({"radius": -1}, "radius= must be a finite number, 0 or more"),
        ({"radius": "nan"}, "radius= must be a finite number"),
        ({"bins": 2.5}, "bins= must be a whole number"),
        ({"bins": 2, "bin_width": 1}, "give only one"),
        ({"memory": 0}, "memory= must be at least 1 MB"),
        ({"output": "cover"}, "is the input"),
    ],
)
def test_bad_options(options, message, grass, cover):
    said = grass(MODULE, "--overwrite", ok=False, **{"input": "cover", "output": "ours", "radius": 1} | options).stderr
    assert message in " ".join(said.split())
    assert "Traceback" not in said
    assert not (grass.mapset / "cell/ours").exists()


def test_a_full_disk_and_a_cancel_keep_the_old_map(grass, cover):
    grass(MODULE, input="cover", output="ours", radius=1)
    old, options = grass.read("ours"), {"input": "cover", "output": "ours", "radius": 40}
    grass("g.region", res=1)
    assert "ERROR" in grass(MODULE, "--overwrite", ok=False, settings=full_disk(20_000), **options).stderr

    grass("g.region", res=0.02)
    cancel_raster(grass, grass.command(MODULE, "--overwrite", **options), signal.SIGTERM)
    grass("g.region", raster="cover")
    assert np.array_equal(grass.read("ours"), old)


def test_help_needs_no_library_and_a_run_says_what_is_missing(grass, cover):
    env = grass.env | {"QUADRAT_LIBRARY": "/nowhere/libquadrat.so"}
    assert "bin_width" in run(MODULE, "--help", env=env).stderr
    said = run(*grass.command(MODULE, input="cover", output="ours", radius=1), ok=False, env=env).stderr
    assert "QUADRAT_LIBRARY" in said


def test_the_manual_page_has_the_options_and_the_text(grass):
    page = (grass.addons / f"docs/html/{MODULE}.html").read_text()
    assert page.index("<b>bin_width</b>=") < page.index("<h2>DESCRIPTION</h2>") < page.index("</body>")
