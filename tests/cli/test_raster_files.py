"""Rasters as people have them, and the classes that their values stand for."""

import gzip

import numpy as np
import pytest
from osgeo import gdal
from shapely import box

from support import files, rasters, vectors
from support.files import column, table, text
from support.hosts import full_disk, quadrat

CELL_AREA = 900


@pytest.fixture(autouse=True)
def _in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def zones(tmp_path):
    return vectors.numbered(tmp_path / "zones.gpkg", [box(499_000, 3_990_000, 509_000, 4_001_000)], epsg=32612)


def cover(name, cells, dtype="uint8", **settings):
    return rasters.write(name, np.array(cells, dtype), **settings)


def areas(*arguments):
    """The rows of a tabulation without their percentage, and what the command said."""
    layers, options = arguments[0], arguments[1:]
    said = quadrat("tabulate", *layers, "out.csv", "--overwrite", *options).stderr
    return [tuple(map(float, row.values()))[:-1] for row in table("out.csv")], said


def test_a_compressed_raster(zones, tmp_path):
    plain = cover(tmp_path / "cover.tif", [[1, 2], [2, 3]])
    (tmp_path / "cover.tif.gz").write_bytes(gzip.compress(plain.read_bytes()))
    for packed in ("cover.tif.gz", files.zipped(tmp_path / "cover.zip", plain, text(tmp_path / "notes.txt", "a\n"))):
        quadrat("richness", packed, "out.tif", "--radius", "1", "--overwrite")
        assert rasters.read("out.tif").tolist() == [[3, 3], [3, 3]]
        quadrat("zonal", zones, packed, "out.csv", "--overwrite")
        assert column("out.csv", "share_2", float) == [0.5]


def test_netcdf_with_a_time_axis(zones, tmp_path):
    time = {"NETCDF_DIM_EXTRA": "{time}", "NETCDF_DIM_time_DEF": "{1,6}", "NETCDF_DIM_time_VALUES": "0"}
    cover("cover.tif", [[1, 2], [2, 2]], edit=lambda dataset: dataset.SetMetadata(time))
    gdal.Translate("cover.nc", "cover.tif")
    assert "time" in gdal.MultiDimInfo("cover.nc")["arrays"]
    quadrat("zonal", zones, "cover.nc", "zonal.csv")
    assert column("zonal.csv", "share_2", float) == [0.75]
    assert areas(["cover.nc", "cover.nc"])[0] == [(1, 1, CELL_AREA), (2, 2, 3 * CELL_AREA)]


def test_an_ascii_grid_keeps_eight_digits(tmp_path):
    assert areas([files.basins(tmp_path / "basins.asc")])[0] == [(17010101 + code, 1) for code in range(4)]


@pytest.mark.parametrize(("nodata", "cell", "codes"), files.TEXT_GRIDS)
def test_an_ascii_grid_with_long_codes_or_an_extreme_nodata(nodata, cell, codes, tmp_path):
    assert areas([files.text_grid(tmp_path / "codes.asc", nodata, [*codes, cell])])[0] == [(code, 1) for code in codes]


def test_a_compressed_netcdf_4_keeps_its_position_and_nodata(tmp_path):
    gdal.Translate("cover.nc", str(cover("cover.tif", [[1, 2], [2, 0]], nodata=0)), creationOptions=["FORMAT=NC4"])
    (tmp_path / "cover.nc.gz").write_bytes(gzip.compress((tmp_path / "cover.nc").read_bytes()))
    assert areas(["cover.nc.gz"])[0] == [(1, CELL_AREA), (2, 2 * CELL_AREA)]


@pytest.mark.parametrize("source", files.NAME_SOURCES)
def test_majority_keeps_the_names_of_classes(source, tmp_path):
    quadrat("diversity", files.named_classes(tmp_path, source), "most.tif", "--radius", "0", "--metric", "majority")
    areas(["most.tif"], "--report", "out.html")
    assert files.names_in(tmp_path / "out.html") == files.CLASS_NAMES


@pytest.mark.parametrize("source", files.NAME_SOURCES)
@pytest.mark.parametrize("count", [1, 2])
def test_the_names_of_classes(source, count, tmp_path):
    areas([files.named_classes(tmp_path, source)] * count, "--report", "out.html")
    assert files.names_in(tmp_path / "out.html") == files.CLASS_NAMES


def test_one_layer_gives_the_area_of_each_class(tmp_path):
    assert areas([cover("cover.tif", [[1, 2], [2, 0]], nodata=0)])[0] == [(1, CELL_AREA), (2, 2 * CELL_AREA)]
    assert column("out.csv", "percent", float) == pytest.approx([100 / 3, 200 / 3])
    assert areas([files.parcels(tmp_path / "parcels.gpkg")], "--a-field", "use")[0] == [(1, 200), (2, 100)]


def test_nodata_can_be_replaced(zones):
    loss = cover("loss.tif", [[0, 0], [0, 1]], nodata=0)
    quadrat("zonal", zones, loss, "zonal.csv", "--nodata", "none")
    assert column("zonal.csv", "share_1", float) == [0.25]
    assert areas([loss], "--nodata", "1")[0] == [(0, 3 * CELL_AREA)]
    assert areas([loss, loss], "--a-nodata", "none")[0] == [(1, 1, CELL_AREA)]


def test_a_value_can_be_ignored_in_one_raster_alone():
    layers = cover("zones.tif", [[10, 10], [11, 11]]), cover("cover.tif", [[11, 41], [41, 41]])
    assert areas(layers, "--b-ignore", "11")[0] == [(10, 41, CELL_AREA), (11, 41, 2 * CELL_AREA)]
    assert "--b-ignore" in areas(layers, "--ignore", "11")[1]


def test_continuous_values_are_warned_of_and_can_be_binned(zones):
    heights = np.random.default_rng(1).uniform(0, 100, (20, 20)).astype("float32")
    layer = cover("heights.tif", heights, "float32")
    assert "--bins" in quadrat("zonal", zones, layer, "all.csv").stderr
    assert "--bins" in areas([layer])[1]
    by_width = np.histogram(heights, range(0, 101, 25))[0]
    found, said = areas([layer], "--bin-width", "25")
    assert found == list(enumerate(CELL_AREA * by_width))
    assert "warning" not in said
    quadrat("zonal", zones, layer, "binned.csv", "--bins", "5")
    (row,) = table("binned.csv")
    assert [float(row[f"share_{number}"]) for number in range(5)] == pytest.approx(np.histogram(heights, 5)[0] / 400)
    halves = cover("halves.tif", np.arange(400).reshape(20, 20) // 200 + 7)
    top = np.histogram(heights[:10], range(0, 101, 50))[0] * CELL_AREA
    assert areas([halves, layer], "--b-bin-width", "50")[0][:2] == [(7, 0, top[0]), (7, 1, top[1])]


def test_a_picture_is_warned_of(zones, tmp_path):
    picture = files.picture(tmp_path / "picture.tif")
    assert "RGB picture" in quadrat("zonal", zones, picture, "out.csv").stderr
    assert "RGB picture" in quadrat("richness", picture, "out.tif", "--radius", "1").stderr


@pytest.mark.parametrize("side", [40_000, 1_000_000])
def test_a_surface_past_the_limit_is_refused_before_a_file_grows(side, tmp_path, refused):
    grid = '<GeoTransform>0,1,0,0,0,-1</GeoTransform><VRTRasterBand dataType="Int16" band="1"/>'
    huge = text(tmp_path / "huge.vrt", f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">{grid}</VRTDataset>')
    assert "triangles" in refused("tin", "build", huge, "out.qtin", **full_disk(100_000))


def test_what_a_newcomer_is_told(refused):
    layer = cover("cover.tif", rasters.patches((16, 16)))
    done = quadrat("richness", layer, "out.tif", "--radius", "500")
    assert "1001 x 1001 cells (30030 x 30030 m)" in done.stdout + done.stderr
    assert "if it is in metres" in done.stderr
    assert "--units metres" in refused("richness", layer, "new.tif", "--radius", "500m")
    assert "majority" in refused("diversity", layer, "new.tif", "--radius", "1", "--metric", "mode")
