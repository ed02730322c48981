"""`quadrat index`, and a .qdx file in place of a layer."""

import json
import os
import shutil
import struct

import numpy as np
import pytest
import shapely
from osgeo import ogr
from shapely import box

from support.hosts import full_disk, quadrat
from support.vectors import numbered, read, write


def patches(seed, scale=1):
    sites = shapely.multipoints(scale * np.random.default_rng(seed).random((300, 2)))
    return shapely.get_parts(shapely.voronoi_polygons(sites))


def indexed(layer, *options):
    quadrat("index", layer, layer.with_suffix(".qdx"), *options)
    return layer.with_suffix(".qdx")


def union(a, b, *options):
    out = a.with_name("out.gpkg")
    done = quadrat("overlay", a, b, out, "--op", "union", "--overwrite", *options)
    geometries, rows = read(out)
    return shapely.to_wkb(geometries).tolist(), rows, done.stderr


@pytest.fixture
def a(tmp_path):
    return numbered(tmp_path / "a.gpkg", patches(0))


@pytest.fixture
def b(tmp_path):
    return numbered(tmp_path / "b.shp", patches(1, scale=5))


def test_an_index_stands_for_its_layer_in_every_command(a, b, tmp_path):
    indexes = indexed(a), indexed(b, "--memory", 1)
    for options in ([], ["--grid-size", 0.01]):
        assert union(*indexes, *options) == union(a, indexes[1], *options) == union(a, b, *options)
    points = numbered(tmp_path / "p.gpkg", shapely.points(np.random.default_rng(2).random((500, 2))))
    for command, given, stored in (("tabulate", (a, b), indexes), ("locate", (points, b), (points, indexes[1]))):
        quadrat(command, *given, tmp_path / "given.csv", "--overwrite")
        quadrat(command, *stored, tmp_path / "stored.csv", "--overwrite")
        assert (tmp_path / "given.csv").read_text() == (tmp_path / "stored.csv").read_text()


def test_the_counties(data, tmp_path):
    layers = [shutil.copyfile(path, tmp_path / path.name) for path in sorted(data.glob("polygons/us_counties_*.gpkg"))]
    assert union(*map(indexed, layers)) == union(*layers)


def test_the_header_is_as_documented(a):
    report = json.loads(quadrat("index", a, a.with_suffix(".qdx"), "--json").stdout)
    content = a.with_suffix(".qdx").read_bytes()
    magic, version, blocks, features, edges, _, *bounds, length = struct.unpack_from("<8s5Q4dQ", content)
    assert (magic, version, 4096 * blocks) == (b"\x89QDX\r\n\x1a\n", 1, len(content))
    assert (features, edges) == (report["a"]["features"], shapely.get_num_coordinates(patches(0)).sum() - 300)
    assert bounds == shapely.total_bounds(patches(0)).tolist()
    source = json.loads(content[4096 : 4096 + length])["source"]
    assert (source["relative_path"], source["layer"]) == ("a.gpkg", "layer")
    assert a.with_suffix(".qdx").stat().st_mode == a.stat().st_mode


def test_it_finds_its_layer_after_a_move_of_both_or_of_itself(a, b, refused, tmp_path):
    expected, index = union(a, b), indexed(a)
    (tmp_path / "new").mkdir()
    index = index.rename(tmp_path / "new/a.qdx")
    assert union(index, b) == expected
    a = a.rename(tmp_path / "new/a.gpkg")
    assert union(index, b) == expected
    a.unlink()
    assert "a.qdx' is stale: its layer" in refused("tabulate", index, b, tmp_path / "out.csv")


def test_only_a_change_of_polygons_makes_it_stale(a, b, refused, tmp_path):
    def edit(change):
        before, dataset = a.stat(), ogr.Open(str(a), 1)
        feature = dataset.GetLayerByName("layer").GetFeature(1)
        change(feature)
        dataset.GetLayerByName("layer").SetFeature(feature)
        del dataset
        os.utime(a, ns=(before.st_atime_ns, before.st_mtime_ns))

    index = indexed(a)
    write(a, [box(0, 0, 1, 1)], name="other")
    edit(lambda feature: feature.SetField("a", 999))
    assert union(index, b)[1][0]["a"] == 999
    assert "leave out --a-layer" in refused("tabulate", index, b, tmp_path / "out.csv", "--a-layer", "other")
    edit(lambda feature: feature.SetGeometry(ogr.CreateGeometryFromWkt(box(0, 0, 1, 1).wkt)))
    assert "a.qdx' is stale" in refused("tabulate", index, b, tmp_path / "out.csv")


def test_an_index_in_another_crs_is_passed_over_with_a_warning(tmp_path):
    a = numbered(tmp_path / "a.gpkg", [box(499_000, 5_538_000, 501_000, 5_539_000)])
    b = numbered(tmp_path / "b.gpkg", [box(15, 49, 16, 51)], epsg=4326)
    *pieces, said = union(a, indexed(b))
    assert pieces == list(union(a, b)[:2])
    assert "in another CRS" in said


def test_refusals(a, b, refused, tmp_path):
    index, table = indexed(a), tmp_path / "out.csv"
    whole = index.read_bytes()
    assert "--overwrite" in refused("index", a, index)
    assert ".qdx" in refused("index", a, tmp_path / "a.idx")
    assert "an index already" in refused("index", index, tmp_path / "again.qdx")
    assert "give the points first" in refused("locate", index, b, table)
    assert "the disk is full" in refused("index", a, index, "--overwrite", **full_disk(len(whole) // 2))
    assert "cannot open the index" in refused("tabulate", tmp_path / "lost.qdx", b, table)
    middle = len(whole) // 2
    for content, words in [
        (whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :], "a.qdx' is damaged (block"),
        (whole[:middle], "a.qdx' is damaged"),
        (whole[:8] + b"\2" + whole[9:], "newer than this Quadrat"),
        (a.read_bytes(), "not a Quadrat index"),
    ]:
        index.write_bytes(content)
        assert words in refused("tabulate", index, b, table)
