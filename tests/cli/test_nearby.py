"""`quadrat nearby` and `quadrat select`, against brute force."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from osgeo import gdal, ogr

from support import vectors
from support.hosts import quadrat
from support.records import EARTH, RECORDS, columns, rows_of, saved

TEXT, REAL = ogr.OFTString, ogr.OFTReal
PLOTS = [["x", "y", "reach", "seen"], [0, 0, 5, "2020-01-01"], [5, 5, 0.5, "2020-01-09"], [90, 90, "", ""]]


@pytest.fixture
def files(tmp_path):
    return saved(tmp_path / "records.csv", RECORDS), saved(tmp_path / "plots.csv", PLOTS)


@pytest.fixture
def nearby(tmp_path):
    """Each site's count and richness, and the report."""

    def run(points, sites, *options):
        done = quadrat("nearby", points, sites, tmp_path / "out.csv", "--overwrite", "--json", *options)
        found = [
            [row[name] and int(row[name]) for name in ("count", "richness")] for row in rows_of(tmp_path / "out.csv")
        ]
        return found, json.loads(done.stdout)

    return run


def brute(classes, inside):
    return [[int(own.sum()), len(set(classes[own]) - {""})] for own in inside]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--radius 5", [[4, 2], [3, 2], [0, 0]]),
        ("--radius 5 --shape square", [[5, 3], [5, 3], [0, 0]]),
        ("--radius 0", [[1, 1], [1, 1], [0, 0]]),
        ("--radius-field reach", [[4, 2], [1, 1], ["", ""]]),
        ("--radius 5 --classes ash,=elm", [[2, 1], [3, 2], [0, 0]]),
        ("--radius 5 --time-field seen --time-window 7", [[3, 2], [2, 1], ["", ""]]),
        ("--radius 5 --time-field seen --time-window 24h --time 2020-01-01", [[2, 1], [0, 0], [0, 0]]),
        ("--radius 5 --time-field seen --time-window 0 --time 2/1/2020 --date-order dmy", [[1, 0], [0, 0], [0, 0]]),
        ("--radius 1.6 --units metres --crs 2264", [[4, 2], [3, 2], [0, 0]]),
    ],
)
def test_options(options, expected, files, nearby):
    found, report = nearby(*files, "--class-field", "species", *options.split())
    assert found == expected
    assert "1 of 6 points have no position" in report["warnings"][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_a_spreadsheet_saves_them(encoding, nearby, tmp_path):
    def local(cell):
        is_date = isinstance(cell, str) and cell.startswith("2020")
        return (
            f"{cell[8:10]}/{cell[5:7]}/2020{cell[10:]}"
            if is_date
            else cell
            if isinstance(cell, str)
            else f"{cell:.1f}".replace(".", ",")
        )

    records, plots = (
        saved(
            tmp_path / name,
            [["Survey 2020"], [], *([local(cell) for cell in row] for row in rows), []],
            encoding,
            delimiter=";",
        )
        for name, rows in (("records.csv", RECORDS), ("plots.csv", PLOTS))
    )
    options = "--class-field", "SPECIES", "--radius-field", "reach", "--time-field", "seen", "--time-window", 7
    assert nearby(records, plots, *options, "--date-order", "dmy")[0] == [[3, 2], [0, 0], ["", ""]]


def test_layers_in_two_crss_keep_the_sites(tmp_path):
    to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
    places = [shapely.Point(to_degrees(5e5 + east, 5e6)) for east in (0, 49, 51)]
    points = vectors.write(
        tmp_path / "points.gpkg", places, 4326, day=(ogr.OFTDate, ["2020/01/01"] * 3), kind_=(REAL, [1, None, 2])
    )
    columns = {"count": (TEXT, ["own"]), "when": (ogr.OFTDateTime, ["2020/01/02 01:00:00+01"])}
    sites = vectors.write(tmp_path / "sites.gpkg", [shapely.MultiPoint([(5e5, 5e6)])], **columns)
    options = "--class-field kind_ --radius 50 --time-field day --sites-time-field when --time-window 1"
    assert "by kd-tree" in quadrat("nearby", points, sites, tmp_path / "out.gpkg", *options.split()).stdout
    (geometry,), (row,) = vectors.read(tmp_path / "out.gpkg")
    assert (geometry.wkt, row["count"], row["count_2"], row["richness"]) == (
        "MULTIPOINT ((500000 5000000))",
        "own",
        2,
        1,
    )


def test_the_sites_take_the_points_columns_or_their_own(nearby, tmp_path):
    points = saved(tmp_path / "points.csv", [["e", "n", "code"], [1, 1, "NA"], [1, 2, "007"], [1, 3, "7"]])
    for header, options in ((["e", "n"], []), (["x", "y"], []), (["p", "q"], ["--sites-x", "p", "--sites-y", "q"])):
        sites = saved(tmp_path / "sites.csv", [header, [1, 2]])
        found, report = nearby(points, sites, "--x", "e", "--y", "n", "--class-field", "code", "--radius", 1, *options)
        assert found == [[3, 3]]
        assert "'NA' counts as a class" in report["warnings"][0]


@pytest.mark.parametrize("name", ["out.tif", "out.asc"])
def test_a_raster(name, tmp_path):
    random = np.random.default_rng(0)
    xy, classes = random.uniform([-37, 3], [20, 300], (900, 2)), random.integers(0, 300, 900).astype(str)
    points = saved(tmp_path / "points.csv", [["x", "y", "class"], *zip(*xy.T, classes)])
    quadrat(
        "nearby", points, tmp_path / name, "--class-field", "class", "--radius", 9, "--cell-size", 1, "--crs", 32633
    )
    dataset = gdal.Open(str(tmp_path / name))
    assert dataset.GetGeoTransform() == (-37, 1, 0, 300, 0, -1)
    assert "33N" in dataset.GetProjection()
    centres = [(column - 36.5, 299.5 - row) for row, column in np.ndindex(297, 57)]
    expected = brute(classes, (((xy - centre) ** 2).sum(1) <= 81 for centre in centres))
    assert dataset.ReadAsArray().ravel().tolist() == [richness for _, richness in expected]
    quadrat("nearby", points, tmp_path / "count.tif", "--radius", 999, "--cell-size", 4, "--extent=-5,-5,5,3")
    assert gdal.Open(str(tmp_path / "count.tif")).ReadAsArray().tolist() == [[900] * 3] * 2


def sample(rows, count, path, always=()):
    chosen = [rows[at] for at in np.random.default_rng(0).choice(len(rows), count)] + list(always)
    return chosen, saved(path, [list(rows[0]), *(row.values() for row in chosen)])


@pytest.mark.parametrize("structure", ["kd-tree", "squares", "fixed-squares"])
@pytest.mark.parametrize(
    ("file", "axes", "field", "radius"),
    [("scbi_stems_census3.csv", ("gx", "gy"), "sp", 2.5), ("geonames_cities500.csv", ("lon", "lat"), "admin1", 5)],
)
def test_squares_on_real_points(file, axes, field, radius, structure, data, nearby, tmp_path):
    rows = rows_of(data / "points" / file)
    placed = [row for row in rows if all(row[axis] not in ("", "NULL", "NA") for axis in axes)]
    chosen, sites = sample(placed, 150, tmp_path / "sites.csv")
    options = "--class-field", field, "--radius", radius, "--shape", "square", "--structure", structure
    xy, classes = columns(placed, *axes), np.array([row[field] for row in placed])
    expected = brute(classes, ((abs(xy - site) <= radius).all(1) for site in columns(chosen, *axes)))
    assert nearby(data / "points" / file, sites, *options)[0] == expected


def test_metres_and_a_tolerance_on_the_places_of_the_world(data, nearby, tmp_path):
    rows = rows_of(places := data / "points/geonames_cities500.csv")
    chosen, sites = sample(rows, 6, tmp_path / "sites.csv", [row for row in rows if abs(float(row["lon"])) > 179.8][:4])
    xy, classes = columns(rows, "lon", "lat"), np.array([row["timezone"] for row in rows])
    distances = [EARTH.inv(*np.broadcast_to(site, xy.shape).T, *xy.T)[2] for site in columns(chosen, "lon", "lat")]
    inner, outer = (np.array(brute(classes, (own <= radius for own in distances))) for radius in (9e5, 9.9e5))
    options = "--class-field", "timezone", "--radius", 9e5, "--units", "metres"
    assert nearby(places, sites, *options)[0] == inner.tolist()
    found, report = nearby(places, sites, *options, "--tolerance", 0.1)
    assert (report["structure"], (inner <= found).all(), (found <= outer).all()) == ("quadtree", True, True)


@pytest.mark.parametrize("structure", ["kd-tree", "boxes", "skip-quadtree --tolerance 0"])
def test_earthquakes_in_space_and_time(structure, data, nearby):
    features = json.loads((path := data / "points/usgs_earthquakes_week.geojson").read_text())["features"]
    places = np.array([[*own["geometry"]["coordinates"][:2], own["properties"]["time"]] for own in features])
    expected = brute(
        np.array([own["properties"]["net"] for own in features]),
        ((abs(places - at) <= [4, 4, 3e7]).all(1) for at in places),
    )
    options = "--class-field net --radius 4 --shape square --time-field time --time-window 3e7 --structure"
    assert nearby(path, path, *options.split(), *structure.split())[0] == expected


def test_a_tolerance_follows_a_moving_window_unless_the_sites_share_one_time(files, nearby):
    options = "--class-field species --radius 5 --tolerance 0.1 --time-field seen --time-window 7"
    for more, structure, first_two in (
        ("", "skip-quadtree", [[3, 2], [2, 1]]),
        ("--structure quadtree", "quadtree", [[3, 2], [2, 1]]),
        ("--time 2020-01-01", "quadtree", [[3, 2], [1, 1]]),
    ):
        found, report = nearby(*files, *options.split(), *more.split())
        assert (found[:2], report["structure"]) == (first_two, structure)


def test_select_in_windows_with_open_sides(files, tmp_path):
    windows = [
        ["name", "XMIN", "ymin", "xmax", "ymax"],
        ["all", "", "", "", ""],
        ["east", 3, "", "inf", 4],
        ["none", 7, 7, 8, 8],
    ]
    arguments = "select", files[0], saved(tmp_path / "windows.csv", windows), tmp_path / "out.csv", "--overwrite"
    quadrat(*arguments, "--class-field", "species", "--classes", "ash,=elm")
    found = [(row["window"], row["name"], row["species"]) for row in rows_of(tmp_path / "out.csv")]
    assert found == [*[("1", "all", "ash")] * 2, ("1", "all", "'=elm"), *[("2", "east", "ash")] * 2]
    quadrat(*arguments)
    assert [row["window"] for row in rows_of(tmp_path / "out.csv")] == list("1111122")


def test_select_in_a_layer_of_windows(data, tmp_path):
    path = data / "points/scbi_stems_census3.csv"
    stems = [row for row in rows_of(path) if row["sp"] in ("quru", "qual")]
    shapes = [shapely.box(0, 0, 100.5, 200), None, shapely.Point(100, 100).buffer(60)]
    windows = vectors.write(tmp_path / "windows.gpkg", shapes, epsg=None, sp=(TEXT, ["a", "b", "c"]))
    said = quadrat(
        "select", path, windows, tmp_path / "out.gpkg", "--class-field", "sp", "--classes", "quru,qual"
    ).stderr
    assert "1 windows of" in said
    geometries, rows = vectors.read(tmp_path / "out.gpkg")
    expected = [
        (number, int(stem["stemID"]), point)
        for number, shape in ((1, shapes[0]), (3, shapes[2].envelope))
        for stem, point in zip(stems, shapely.points(columns(stems, "gx", "gy")))
        if shape.covers(point)
    ]
    assert [(row["window"], row["stemID"], point) for row, point in zip(rows, geometries)] == expected
    assert {row["sp_2"] for row in rows} == {"a", "c"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("nearby records.csv plots.csv out.csv", "--radius"),
        ("nearby records.csv out.tif --radius 1", "either SITES"),
        ("nearby records.csv plots.csv out.csv --radius -1", "--radius must be"),
        ("nearby records.csv plots.csv out.csv --radius 1 --class-field sort", "must be one of: x, y, species, seen"),
        (
            "nearby records.csv plots.csv out.csv --radius-field seen",
            "line 2 of 'plots.csv': '2020-01-01' is not a number",
        ),
        ("nearby records.csv bad.csv out.csv --radius-field r", "number 1 has a negative radius"),
        ("nearby records.csv plots.csv out.csv --radius 1 --units metres", "no CRS"),
        (
            "nearby bad.csv plots.csv out.csv --radius 1 --time-field seen --time-window 1",
            "line 3 of 'bad.csv': '2020-13-01'",
        ),
        ("nearby records.csv plots.csv out.csv --radius 1 --time-field seen --time-window 1y", "a number of days"),
        (
            "nearby records.csv plots.csv out.csv --radius 1 --time-field seen --time-window 1 --time 5",
            "'5' is a number",
        ),
        ("nearby records.csv out.tif --radius 1 --cell-size 1 --time-field seen --time-window 1", "needs --time"),
        ("nearby records.csv out.tif --radius 1 --cell-size 1e-7", "raise --cell-size"),
        ("nearby records.csv plots.csv out.csv --radius 1 --structure squares", "must be kd-tree"),
        ("nearby records.csv several.gpkg out.csv --radius 1", "split it into single points"),
        ("nearby records.csv plots.csv plots.csv --radius 1 --overwrite", "is the input"),
        ("select records.csv plots.csv out.csv", "windows need xmin, ymin, xmax and ymax"),
        ("select records.csv windows.csv out.csv", "number 1 has a least x or y above the greatest"),
    ],
)
def test_refusals(arguments, words, files, refused, tmp_path):
    saved(tmp_path / "bad.csv", [["x", "y", "r", "seen"], [0, 0, -1, "2020-12-01"], [0, 0, 1, "2020-13-01"]])
    saved(tmp_path / "windows.csv", [["xmin", "ymin", "xmax", "ymax"], [2, 0, 1, 1]])
    vectors.write(tmp_path / "several.gpkg", ["MULTIPOINT (0 0, 1 1)"], epsg=None)
    assert words in refused(*arguments.split(), cwd=tmp_path)
