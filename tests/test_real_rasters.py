"""The published rasters, through every host."""

import numpy as np
import pytest
from osgeo import gdal

from support.hosts import quadrat
from support.rasters import footprint, read, richness_at

RASTERS = [
    *(f"landcover/{name}.tif" for name in ("augusta_nlcd2011", "zion_nlcd2011", "nc_landclass96", "podlasie_cci_2015")),
    *(
        f"landcover/corine{name}.tif"
        for name in ("2000_bern_valais", "2006_lausanne", "2012_lausanne", "2018_sao_miguel")
    ),
    *(f"landcover/newguinea_{name}.tif" for name in ("cci_2001", "cci_2015", "landform")),
    "dem/N44W072.hgt",
    "dem/nz_elev.tif",
]


def check_samples(source, result, radius, shape, window=()):
    """Compares nodata everywhere, and counts with brute force at seeded cells and the corners."""
    dataset = gdal.Open(str(source))
    cells, counts = read(source, window), read(result, window)
    valid = ~np.isnan(cells) & (cells != dataset.GetRasterBand(1).GetNoDataValue())
    assert np.array_equal(counts > 0, valid)
    candidates = np.argwhere(valid[radius:-radius, radius:-radius]) + radius if window else np.argwhere(valid)
    samples = [candidates[0], candidates[-1], *np.random.default_rng(radius).choice(candidates, 6000 // radius)]
    around = footprint(radius, shape)
    assert [counts[y, x] for y, x in samples] == [richness_at(cells, valid, around, x, y) for y, x in samples]


@pytest.mark.parametrize("name", RASTERS)
def test_the_command_equals_brute_force(name, data, tmp_path):
    for radius, shape in ((9, "square"), (30, "disk"), (160, "square"), (160, "disk")):
        quadrat("richness", data / name, tmp_path / "out.tif", "--radius", radius, "--shape", shape, "--overwrite")
        check_samples(data / name, tmp_path / "out.tif", radius, shape)


@pytest.mark.parametrize(
    ("year", "options"), [(2020, ["--shape", "square", "--memory", 32]), (2021, ["--shape", "disk"])]
)
def test_a_billion_cells(year, options, data, tmp_path):
    source = data / f"landcover/worldcover_{year}_N00E006.tif"
    quadrat("richness", source, tmp_path / "out.tif", "--radius", 50, *options)
    # São Tomé.
    check_samples(source, tmp_path / "out.tif", 50, options[1], (5000, 30500, 4500, 5500))


@pytest.mark.parametrize("name", RASTERS)
def test_the_three_hosts_agree(name, data, processing, grass, tmp_path):
    quadrat("richness", data / name, tmp_path / "command.tif", "--radius", 12, "--shape", "disk")
    expected = read(tmp_path / "command.tif")
    parameters = {"INPUT": str(data / name), "RADIUS": 12, "SHAPE": 1, "OUTPUT": str(tmp_path / "qgis.tif")}
    assert np.array_equal(read(processing.run("quadrat:richness", parameters)["OUTPUT"]), expected)
    grass.load(data / name, "real")
    grass("r.quadrat.richness", "--overwrite", input="real", output="ours", radius=12, shape="disk", nprocs=2)
    assert np.array_equal(grass.read("ours"), np.where(expected > 0, expected.astype(int), -1))


@pytest.mark.parametrize("shape", ["square", "disk"])
@pytest.mark.parametrize(
    "name", ["landcover/corine2006_lausanne.tif", "landcover/nc_landclass96.tif", "dem/N44W072.hgt"]
)
def test_filled_richness_equals_r_neighbors(name, shape, data, grass, tmp_path):
    gdal.Translate(str(tmp_path / "crop.tif"), str(data / name), srcWin=[0, 0, 400, 320])
    grass.load(tmp_path / "crop.tif", "real")
    for radius in (1, 6):
        flags = ["--overwrite", *["-c"] * (shape == "disk")]
        grass("r.neighbors", *flags, input="real", output="theirs", method="diversity", size=2 * radius + 1)
        options = ["--radius", radius, "--shape", shape, "--fill-nodata", "--overwrite"]
        quadrat("richness", tmp_path / "crop.tif", tmp_path / "out.tif", *options)
        assert np.array_equal(read(tmp_path / "out.tif"), grass.read("theirs"))


def test_a_window_over_all_of_augusta_gives_the_patch_richness_of_fragstats(data, tmp_path):
    quadrat(
        "richness", data / "landcover/augusta_nlcd2011.tif", tmp_path / "out.tif", "--radius", 1000, "--shape", "disk"
    )
    assert np.unique(read(tmp_path / "out.tif")).tolist() == [15]
