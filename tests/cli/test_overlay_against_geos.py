"""`quadrat overlay` and `quadrat tabulate` against GEOS, the JTS suite and cell counts."""

import csv
import json
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import shapely
from osgeo import gdal

from support import rasters
from support.hosts import quadrat
from support.vectors import (
    assert_same_ground,
    assert_same_pieces,
    numbered,
    polygonized,
    polygons_of,
    read,
    repaired,
    union_by_geos,
)


def overlay(folder, a, b, *options, operation="union"):
    for old in folder.glob("*.gpkg"):
        old.unlink()
    inputs = numbered(folder / "a.gpkg", a), numbered(folder / "b.gpkg", b)
    done = quadrat("overlay", *inputs, folder / "out.gpkg", "--op", operation, "--json", *options)
    return folder / "out.gpkg", json.loads(done.stdout)


def scribble(random, side):
    """A multipolygon on a small lattice: often invalid, and full of touching rings."""

    def ring():
        if random.random() < 0.5:
            return random.integers(0, side, (random.integers(3, 5), 2))
        (x0, x1), (y0, y1) = np.sort(random.integers(0, side, (2, 2)))
        return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]

    def polygon():
        if random.random() < 0.5:
            return shapely.Polygon(ring())
        return shapely.Polygon(
            shapely.box(0, 0, side - 1, side - 1).exterior, [ring() for _ in range(random.integers(4))]
        )

    return shapely.MultiPolygon([polygon() for _ in range(random.integers(1, 3))])


@pytest.mark.parametrize("side", [3, 4, 5, 7, 12])
def test_the_invalid_features_are_those_of_geos(side, tmp_path):
    random = np.random.default_rng(side)
    layers = [[scribble(random, side) for _ in range(1000)] for _ in range(2)]
    layers = [[shapely.transform(f, lambda xy, at=at: xy + 20 * at) for at, f in enumerate(layer)] for layer in layers]
    report = overlay(tmp_path, *layers, "--invalid", "skip")[1]
    for name, layer in zip("ab", layers):
        assert report[name]["invalid_ids"] == [at + 1 for at, feature in enumerate(layer) if not feature.is_valid]


@pytest.mark.parametrize("seed", range(24))
def test_lattice_layers_that_overlap_themselves(seed, tmp_path):
    random = np.random.default_rng(seed)
    scale, offset = [(1, 0), (0.1, 0), (3, 1e7), (1e-7, 1e-7)][seed % 4]
    a, b = ([scribble(random, 6) for _ in range(60)] for _ in range(2))
    a, b = ([f for f in shapely.transform(layer, lambda xy: xy * scale + offset) if f.is_valid] for layer in (a, b))
    b = a if seed % 5 == 0 else b
    assert_same_pieces(overlay(tmp_path, a, b, "--invalid", "fail")[0], union_by_geos(a, b), a + b)


def test_neighbouring_pieces_share_their_borders_exactly(tmp_path):
    random, frame = np.random.default_rng(1), shapely.box(0, 0, 1, 1)
    a, b = (
        shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(random.random((300, 2))), extend_to=frame))
        for _ in range(2)
    )
    pieces = read(overlay(tmp_path, a, b)[0])[0]
    assert shapely.coverage_is_valid(pieces)
    assert shapely.area(pieces).sum() == pytest.approx(shapely.union_all([*a, *b]).area, rel=1e-11)


def geometry_in(element):
    text = "".join(element.itertext()).strip()
    return shapely.from_wkb("".join(text.split())) if text.startswith("0") else shapely.from_wkt(text)


def jts_cases(folder):
    """The cases whose two inputs are polygons, each with the scale of its file's precision model."""
    for path in sorted(folder.glob("*.xml")):
        root = ElementTree.parse(path).getroot()
        model = root.find("precisionModel")
        for case in root.iter("case"):
            if case.find("b") is not None:
                inputs = {name.upper(): geometry_in(case.find(name)) for name in "ab"}
                if all(geometry.geom_type.endswith("Polygon") for geometry in inputs.values()):
                    yield case, inputs, model is not None and model.get("scale")


def test_the_jts_cases_with_expected_geometry(data, tmp_path):
    sides = {"intersection": [(0, 0)], "difference": [(0, None)], "symdifference": [(0, None), (None, 0)]}
    sides["union"] = sides["intersection"] + sides["symdifference"]
    checked = 0
    for case, inputs, model_scale in jts_cases(data / "jts/general"):
        results = {}
        for test in case.iter("op"):
            name = test.get("name").removesuffix("NG").removesuffix("SR").lower()
            if name not in sides:
                continue
            scale = test.get("arg3") or model_scale
            key = test.get("arg1").upper(), test.get("arg2").upper(), scale
            if key not in results:
                snap = ["--grid-size", 1 / float(scale)] if scale else []
                geometries, rows = read(overlay(tmp_path, [inputs[key[0]]], [inputs[key[1]]], *snap)[0])
                assert shapely.is_valid(geometries).all()
                results[key] = {(row["a"], row["b"]): geometry for row, geometry in zip(rows, geometries)}
            ours = shapely.union_all([results[key].get(pair) for pair in sides[name]])
            theirs = polygons_of(geometry_in(test)) or shapely.Polygon()
            if "ticket/488" in case.findtext("desc", ""):
                # The file's answer is off by a thousandth of its area, and GEOS does not give it either.
                theirs = shapely.union(*inputs.values())
            # Some files print their expected vertices to 15 digits.
            allowed = 1e-11 * np.abs(shapely.total_bounds(list(inputs.values()))).max() * theirs.length
            assert shapely.symmetric_difference(ours, theirs).area <= np.nan_to_num(allowed), (
                case.findtext("desc"),
                name,
            )
            checked += 1
    assert checked >= 150


def test_the_hard_jts_cases(data, tmp_path):
    checked = 0
    for _, inputs, _ in [*jts_cases(data / "jts/robust"), *jts_cases(data / "jts/general")]:
        a, b = inputs.values()
        if a.is_valid and b.is_valid and not (a.is_empty or b.is_empty):
            path = overlay(tmp_path, [a], [b], "--invalid", "fail")[0]
            pieces = assert_same_pieces(path, union_by_geos([a], [b]), [a, b])
            for whole, pairs in ((a, [(0, 0), (0, None)]), (b, [(0, 0), (None, 0)])):
                assert sum(pieces[pair].area for pair in pairs if pair in pieces) == pytest.approx(whole.area, rel=1e-5)
            checked += 1
    assert checked >= 50


def test_the_jts_unary_unions(data, tmp_path):
    """As one feature that an overlay repairs, and as a layer that is dissolved."""
    checked = 0
    for path in sorted(data.glob("jts/*/*.xml")):
        for case in ElementTree.parse(path).getroot().iter("case"):
            for test in case.iterfind(".//op[@name='unionArea']"):
                whole = geometry_in(case.find("a"))
                parts = shapely.get_parts(polygons_of(whole))
                mended, dissolved = overlay(tmp_path, [whole], [])[0], tmp_path / "dissolved.gpkg"
                quadrat("dissolve", numbered(tmp_path / "parts.gpkg", parts), dissolved)
                for result in (mended, dissolved):
                    (ours,) = read(result)[0]
                    assert_same_ground(ours, shapely.union_all([*map(repaired, parts)]))
                    allowed = 1e-11 * np.abs(ours.bounds).max() * ours.length
                    assert ours.area == pytest.approx(float(test.text), abs=allowed), path
                checked += 1
    assert checked >= 5


def test_the_jts_cases_of_points_and_polygons(data, tmp_path):
    checked = 0
    for case in ElementTree.parse(data / "jts/general/TestOverlayPA.xml").getroot().iter("case"):
        for test in case.iterfind(".//op[@name='intersection']"):
            points, polygons = sorted((geometry_in(case.find(name)) for name in "ab"), key=shapely.get_dimensions)
            a = numbered(tmp_path / f"a{checked}.gpkg", shapely.get_parts(points))
            b, out = numbered(tmp_path / f"b{checked}.gpkg", [polygons]), tmp_path / "out.gpkg"
            quadrat("locate", a, b, out, "--overwrite")
            inside = {point for point, row in zip(*read(out)) if row[b.stem] is not None}
            assert inside == {point for point in shapely.get_parts(geometry_in(test)) if point}
            checked += 1
    assert checked >= 1


@pytest.mark.parametrize(
    "names",
    [
        ("us_counties_2010_500k.gpkg", "us_counties_2016_500k.gpkg"),
        ("ne10m_admin0.gpkg", "ne10m_admin1_qgis.gpkg"),
        ("alaska_vmap0_trees.shp", "alaska_vmap0_tundra.shp"),
        ("us_bailey_ecoregions.gpkg", "us_counties_2016_500k.gpkg"),
        ("newguinea_ecoregions.gpkg", "ne10m_admin0.gpkg"),
    ],
    ids=lambda names: names[0],
)
def test_published_layers(names, data, tmp_path):
    paths = [data / "polygons" / name for name in names]
    if "ecoregions" in names[0]:
        # These lie over each other only once the second is projected.
        regions, paths[1] = gdal.OpenEx(str(paths[0])), tmp_path / "projected.fgb"
        crs = regions.GetLayer().GetSpatialRef().ExportToWkt()
        near = "ADM0_A3 IN ('IDN', 'PNG')" if "newguinea" in names[0] else None
        source = str(data / "polygons" / names[1])
        gdal.VectorTranslate(str(paths[1]), source, dstSRS=crs, format="FlatGeobuf", where=near)
    a, b = (read(path)[0] for path in paths)
    path, report = overlay(tmp_path, a, b)
    assert [report[name]["invalid"] for name in "ab"] == [(~shapely.is_valid(layer)).sum() for layer in (a, b)]
    assert_same_pieces(path, union_by_geos([*map(repaired, a)], [*map(repaired, b)]), [*a, *b])


def test_new_guinea_equals_its_cell_counts(data, tmp_path):
    sources = [data / f"landcover/newguinea_{name}.tif" for name in ("cci_2015", "landform")]
    a, b = (rasters.read(source).astype(int) for source in sources)
    counts = np.bincount((256 * a + b)[(a != 255) & (b != 255)])
    expected = {divmod(int(code), 256): counts[code] * 90_000 for code in np.flatnonzero(counts)}
    layers = [polygonized(source, tmp_path / f"{source.stem}.gpkg") for source in sources]

    quadrat("tabulate", *layers, tmp_path / "out.csv", "--a-field", "DN", "--b-field", "DN", "--memory", 64)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert {(int(row["a"]), int(row["b"])): float(row["area"]) for row in rows} == pytest.approx(expected, rel=1e-11)
    whole = np.bincount(a.ravel()) * 90_000
    shares = [100 * area / whole[pair[0]] for pair, area in sorted(expected.items())]
    assert [float(row["percent"]) for row in rows] == pytest.approx(shares, rel=1e-11)

    quadrat("overlay", *layers, tmp_path / "out.gpkg", "--op", "intersection", "--invalid", "fail")
    geometries, attributes = read(tmp_path / "out.gpkg")
    assert shapely.is_valid(geometries).all()
    areas = dict.fromkeys(expected, 0)
    for row, area in zip(attributes, shapely.area(geometries)):
        areas[row["DN"], row["DN_2"]] += area
    assert areas == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("is_first", [True, False])
def test_circles_that_lie_deep(is_first, tmp_path):
    random = np.random.default_rng(1)
    circles = shapely.buffer(shapely.points(random.uniform(0, 30, (300, 2))), 20, quad_segs=4)
    squares = shapely.box(*np.array([(x, y, x + 35, y + 35) for x in (-20, 15) for y in (-20, 15)]).T)
    a, b = (circles, squares) if is_first else (squares, circles)
    assert_same_pieces(overlay(tmp_path, a, b)[0], union_by_geos(a, b), [*a, *b])
    report = json.loads(quadrat("coverage", numbered(tmp_path / "circles.gpkg", circles), "--json").stdout)
    assert report["measure"] == pytest.approx(shapely.union_all(circles).area, rel=1e-9)
