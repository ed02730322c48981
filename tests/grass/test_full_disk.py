"""The modules in a mapset that fills: the output is whole, or the old one is kept."""

import copy
import subprocess

import pytest

from support import disk_inputs, outputs
from support.disks import fill_at_many_sizes
from support.grass_vectors import contents
from support.hosts import Grass, snapshot

RICHNESS = "r.quadrat.richness input=cover{n} output=ours radius=2"


@pytest.fixture(scope="module")
def location(tmp_path_factory):
    """Maps that end in 0 are for the new output, and those in 1 for the old."""
    folder = tmp_path_factory.mktemp("location")
    grass = Grass(folder, "EPSG:32612")
    for number in (0, 1):
        inputs = disk_inputs.write(folder / f"in{number}", number)
        grass.load(inputs["cover"], f"cover{number}")
        grass("v.in.ogr", "-2", input=inputs["points"], output=f"points{number}")
        grass("v.mkgrid", map=f"zones{number}", grid=f"{4 + number},5")
    return grass


@pytest.fixture
def grass(location, disk, tmp_path):
    """A session whose mapset is the small disk."""
    session = copy.copy(location)
    session.mapset, session.env = disk.path, location.env | {"GISRC": str(tmp_path / "gisrc")}
    (tmp_path / "PERMANENT").symlink_to(location.mapset)
    (disk.path / "WIND").write_bytes((location.mapset / "WIND").read_bytes())
    (tmp_path / "gisrc").write_text(f"GISDBASE: {tmp_path.parent}\nLOCATION_NAME: {tmp_path.name}\nMAPSET: disk\n")
    return session


def attempt(grass, words, **values):
    command = [*words.format(**values).split(), "--overwrite"]
    done = subprocess.run(command, env=grass.env, capture_output=True, text=True, timeout=120)
    return " ".join(done.stderr.split()) if done.returncode else None


def files(grass):
    """Those of every map. GRASS makes folders as it needs them, and clears .tmp itself."""
    found = snapshot(grass.mapset).items()
    return {path: data for path, data in found if data is not False and not {".tmp", "sqlite"} & set(path.parts)}


def raster(grass, name="ours"):
    described = [grass("r.info", "-re", map=name).stdout, grass("r.colors.out", map=name).stdout]
    lines = [line for text in described for line in text.splitlines() if not line.startswith("date=")]
    return grass("r.out.ascii", input=name).stdout, lines


def vector(grass):
    return grass("v.out.ascii", input="ours", format="standard").stdout.partition("VERTI")[2], contents(grass)[1]


@pytest.mark.parametrize(
    ("words", "result"),
    [
        (RICHNESS, raster),
        ("r.quadrat.diversity input=cover{n} output=other,ours radius=2 metric=majority,shannon", raster),
        ("v.quadrat.nearby points=points{n} raster=ours radius=500", raster),
        ("v.quadrat.overlay ainput=zones0 binput=zones{n} operator=or output=ours", vector),
        ("v.quadrat.districts input=zones0 raster=cover{n} radius=1 output=ours shannon=mix", vector),
        ("r.quadrat.tabulate ainput=cover0 binput=cover{n} output={disk}/out.csv", None),
    ],
    ids=lambda case: case.split()[0] if isinstance(case, str) else "",
)
def test_a_mapset_that_fills(words, result, grass, disk):
    fill_at_many_sizes(
        disk,
        lambda is_old: attempt(grass, words, n=int(is_old), disk=disk.path),
        lambda: result(grass) if result else outputs.of(disk.path / "out.csv"),
        steps=0 if "districts" in words else 3,
        contents=lambda: (files(grass), contents(grass)[1]),
    )


def test_a_geotiff_that_grass_writes_through_gdal(grass, disk):
    (disk.path / "tiffs").mkdir()
    grass("r.external.out", directory=disk.path / "tiffs", format="GTiff", extension="tif", options="COMPRESS=DEFLATE")
    fill_at_many_sizes(
        disk,
        lambda is_old: attempt(grass, RICHNESS, n=int(is_old)),
        lambda: (raster(grass), outputs.raster(disk.path / "tiffs/ours.tif")),
        steps=0,
        contents=lambda: files(grass),
    )


def test_a_map_that_reclassifies_the_old_output_follows_the_new(grass):
    assert attempt(grass, RICHNESS, n=0) is None
    grass("r.reclass", input="ours", output="same", rules="-", settings={"input": "* = *\n"})
    assert attempt(grass, RICHNESS, n=1) is None
    assert "base map" in " ".join(grass("g.remove", "-f", type="raster", name="ours").stderr.split())
