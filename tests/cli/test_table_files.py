"""Tables of points as people have them: workbooks, surveys, downloads, degrees and dates."""

import gzip
import re

import pytest
from osgeo import gdal

from support import files
from support.files import column, table, text
from support.hosts import quadrat

PLOT = "plot,longitude,latitude,date\nP1,7.4514,46.9481,2020-03-10\n"
IN_METRES = "--units", "metres"
LEVEL = [(0, 0, 100), (10, 0, 100), (10, 10, 100), (0, 10, 100)]


@pytest.fixture(autouse=True)
def _in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text(tmp_path / "plots.csv", PLOT)


def near_the_plot(records, *options):
    """The count and any richness, and what the command said."""
    done = quadrat("nearby", records, "plots.csv", "out.csv", "--radius", "100", *IN_METRES, "--overwrite", *options)
    (row,) = table("out.csv")
    return [int(row[name]) for name in ("count", "richness") if name in row], done.stderr


def records(path, **columns):
    """Points beside the plot."""
    lines = [["longitude", "latitude", *columns], *(["7.4512", "46.9481", *row] for row in zip(*columns.values()))]
    return text(path, "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines))


def survey(path, rows, header="x,y,z\n", separator=","):
    return text(path, header + "".join(separator.join(map(str, row)) + "\n" for row in rows))


def volume(*arguments):
    """Cut, fill and area, and what the command said."""
    done = quadrat("tin", "volume", *arguments)
    said = done.stdout + done.stderr
    return [float(number) for number in re.search(r"cut (\S+), fill (\S+), over (\S+)", said).groups()], said


@pytest.mark.parametrize("second", ['farm called "Top"', "farm"])
def test_a_quote_in_a_tab_file_swallows_no_row(second, tmp_path):
    places = ['"Old Mill, by the road', "North wood", '"Hill" top', second, "Hedge"]
    lines = [f"species {number}\t{place}\t46.9481\t7.451{number}\n" for number, place in enumerate(places)]
    download = text(tmp_path / "gbif.csv", "species\tlocality\tdecimalLatitude\tdecimalLongitude\n" + "".join(lines))
    assert near_the_plot(download, "--class-field", "species")[0] == [5, 5]
    quadrat("thin", files.zipped(tmp_path / "gbif.zip", download), "thinned.csv", "--distance", "1", *IN_METRES)
    assert column("thinned.csv", "locality") == places


def test_a_tab_file_from_a_spreadsheet_keeps_its_quoting(tmp_path):
    saved = text(tmp_path / "saved.txt", 'note\tx\ty\n"two\nlines"\t0\t0\n"a ""b""\tc"\t5\t5\n')
    quadrat("thin", saved, "out.csv", "--distance", "1")
    assert column("out.csv", "note") == ["two\nlines", 'a "b"\tc']


def test_a_compressed_table(tmp_path, refused):
    plain = records(tmp_path / "records.csv", species=[f"species {number}" for number in range(5000)])
    packed = tmp_path / "records.csv.gz"
    packed.write_bytes(gzip.compress(plain.read_bytes()))
    assert near_the_plot(packed, "--class-field", "species")[0] == [5000, 5000]
    packed.write_bytes(packed.read_bytes()[:-3000])
    assert "records.csv.gz" in refused("thin", packed, "thinned.csv", "--distance", "1")


@pytest.mark.parametrize("workbook", ["records.xlsx", "RECORDS.ODS"])
def test_a_workbook(workbook, tmp_path):
    plain = records(tmp_path / "records.csv", code=["1", "", "2"], date=["2020-03-09", "2020-03-11", "2020-05-01"])
    gdal.VectorTranslate(workbook, gdal.OpenEx(str(plain), gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"]))
    assert near_the_plot(workbook, "--class-field", "code")[0] == [3, 2]
    assert near_the_plot(workbook, "--time-field", "date", "--time-window", "7")[0] == [2]
    assert near_the_plot(files.zipped(tmp_path / "book.zip", tmp_path / workbook))[0] == [3]


@pytest.mark.parametrize(("days", "from_1904"), [(43906.75, False), (42444.75, True)])
def test_a_workbook_keeps_its_dates_and_times(days, from_1904, tmp_path):
    book = files.workbook(tmp_path / "book.xlsx", ["lon", "lat", "seen"], [7.5, 47, days], from_1904)
    quadrat("thin", book, "out.csv", "--distance", "1")
    assert column("out.csv", "seen") == ["2020-03-16 18:00:00"]


def test_values_between_spaces_stay_in_their_columns(tmp_path, refused):
    def thin(content):
        return "thin", text(tmp_path / "survey.pnt", content), "out.csv", "--distance", "1", "--overwrite"

    quadrat(*thin("Pt No  Northing (m)  Easting (m)  Elev\n1  5000000  500000  100\n"))
    assert column("out.csv", "Easting (m)", float) == [500000]
    assert "write each name as one word" in refused(*thin("Peg label Northing Easting Elev\n1 5000000 500000 100\n"))
    full = "Pt Northing Easting Elev Desc\n1 5000000 500000 100 TOP\n"
    assert "line 3 " in quadrat(*thin(full + "  5000010 500020 101 TOE\n")).stderr
    assert "fewer values" not in quadrat(*thin(full + "2 5000010 500020 101\n")).stderr


def test_a_flawed_first_row_is_no_header(tmp_path, refused):
    def thin(first):
        points = text(tmp_path / "survey.csv", f"{first}\n2,5000010,500020,101\n")
        return "thin", points, "out.csv", "--distance", "1", "--x", "3", "--y", "2", "--overwrite"

    assert "'500O000' in the column 'field_2' on line 1" in refused(*thin("1,500O000,500000,100"))
    for first in ("CP1,,,", "CP1,NA,NA,12"):
        assert "1 of 2" in quadrat(*thin(first)).stderr


def test_a_blank_cell_of_a_workbook_is_no_zero(tmp_path):
    depths = text(tmp_path / "depths.csv", "id,lo,hi\n1,100,110\n2,,130\n3,120,125\n")
    gdal.VectorTranslate("depths.xlsx", gdal.OpenEx(str(depths), gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"]))
    done = quadrat("coverage", "depths.xlsx", "--range", "lo,hi")
    assert "measure 15," in done.stdout + done.stderr
    assert "1 of 3 features with a missing range" in done.stderr


@pytest.mark.parametrize(
    ("longitude", "latitude", "expected"),
    [
        ("7°27'04.3\"E", "46°56'53.2\"N", (7 + 27 / 60 + 4.3 / 3600, 46 + 56 / 60 + 53.2 / 3600)),
        ("7.4512° E", "46.9481 N", (7.4512, 46.9481)),
        ("W 70° 30.5'", "S 0° 30'", (-70 - 30.5 / 60, -0.5)),
        ("-0°30'00\"", "12 15 00 S", (-0.5, -12.25)),
    ],
)
def test_degrees_minutes_and_seconds(longitude, latitude, expected, tmp_path):
    quadrat("thin", text(tmp_path / "dms.tsv", f"lon\tlat\n{longitude}\t{latitude}\n"), "out.csv", "--distance", "1")
    assert (*column("out.csv", "lon", float), *column("out.csv", "lat", float)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("cells", ["7°61'E\t46°N", "7°N\t46°E"])
def test_degrees_that_cannot_be(cells, tmp_path, refused):
    assert "line 2" in refused("thin", text(tmp_path / "dms.tsv", f"lon\tlat\n{cells}\n"), "out.csv", "--distance", "1")


def test_a_survey_without_a_header_or_with_spaces(tmp_path, refused):
    peaked = [(5.5, 5.5, 103.25), *LEVEL]
    level = survey(tmp_path / "level.xyz", LEVEL, "", " ")
    numbered = [(number, y, x, z, "GS") for number, (x, y, z) in enumerate(peaked, 1)]
    bare = survey(tmp_path / "bare.csv", numbered, "")
    assert "its first row is data" in refused("tin", "volume", bare, level)
    pyramid = pytest.approx([100 * 3.25 / 3, 0, 100])
    assert volume(bare, level, "--x", "3", "--y", "2", "--z", "4")[0] == pyramid
    assert volume(survey(tmp_path / "named.csv", numbered, "P,N,E,Z,D\n"), level)[0] == pyramid
    assert volume(survey(tmp_path / "spaces.txt", peaked, "x  y  z\n", "   "), level)[0] == pyramid


def test_repeated_coordinate_columns(tmp_path, refused):
    same = text(tmp_path / "same.csv", "lat,lon,lat,lon\n46.9,7.4,46.9,7.4\n")
    quadrat("thin", same, "out.csv", "--distance", "1")
    assert len(table("out.csv")) == 1
    other = text(tmp_path / "other.csv", "lat,lon,lat,lon\n46.9,7.4,47,8\n46.9,7.4,49,8\n")
    assert "rename or remove all but one" in refused("thin", other, "new.csv", "--distance", "1")
    quadrat("thin", other, "new.csv", "--distance", "1", "--x", "4", "--y", "3")
    assert len(table("new.csv")) == 2


@pytest.mark.parametrize("date", ["20200309", "09-Mar-2020", "9 March 2020", "Mar 9, 2020", "2020-03-09/2020-03-09"])
def test_spellings_of_a_date(date, tmp_path):
    dated = records(tmp_path / "records.csv", date=[date, "20200303", "20200302"])
    counts, said = near_the_plot(dated, "--time-field", "date", "--time-window", "7")
    assert counts == [2]
    assert "warning" not in said


@pytest.mark.parametrize("date", ["1996", "2020-03", "2020-03-08/2020-03-11"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_year_a_month_or_an_interval_is_left_out_with_a_count(date, order, tmp_path):
    dated = records(tmp_path / "records.csv", date=["2020-03-09", date][::order])
    counts, said = near_the_plot(dated, "--time-field", "date", "--time-window", "7")
    assert counts == [1]
    assert "1 points have no time" in said


def test_compact_dates_are_measured_in_days(tmp_path):
    done = quadrat("coverage", text(tmp_path / "permits.csv", "start,end\n20191220,20200110\n"), "--range", "start,end")
    assert "measure 21, sum 21, overlap 0 (day)" in done.stdout + done.stderr


@pytest.mark.parametrize("spelling", ["Parus major Linnaeus, 1758", 'Abies,"Parus major Linnaeus, 1758"'])
def test_a_class_with_a_comma(spelling, tmp_path):
    named = records(tmp_path / "records.csv", name=["Parus major Linnaeus, 1758", "Abies", "Picea"])
    counts, said = near_the_plot(named, "--class-field", "name", "--classes", spelling)
    assert counts[0] == spelling.count(",")
    assert "warning" not in said


def test_names_that_look_the_same_are_warned_of(tmp_path):
    names = ["Quercus robur", "Quercus  robur", "Quercus\xa0robur", "Iso\xebtes", "Isoe\u0308tes"]
    named = records(tmp_path / "records.csv", name=names, lo="0" * 5, hi="1" * 5)
    warning = "3 class names differ from another only in spaces or in Unicode form"
    assert warning in near_the_plot(named, "--class-field", "name")[1]
    assert warning in quadrat("thin", named, "thinned.csv", "--distance", "1", "--class-field", "name").stderr
    assert warning in quadrat("coverage", named, "--range", "lo,hi", "--group-by", "name").stderr


def test_heights_that_are_implausible(tmp_path, refused):
    level = survey(tmp_path / "level.csv", LEVEL, "x,y,Elevation (m)\n")
    assert "warning" not in volume(level, level)[1]
    assert "-9999" in volume(survey(tmp_path / "gap.csv", [*LEVEL, (5, 5, -9999)]), level)[1]
    feet = survey(tmp_path / "feet.csv", [(x, y, 328.084) for x, y, _ in LEVEL], "x,y,Elevation (ft)\n")
    assert "named as feet" in volume(feet, level)[1]
    mixed = survey(tmp_path / "mixed.csv", [(f"{x},0", f"{y},0", "100.125") for x, y, _ in LEVEL], "x;y;z\n", ";")
    assert "another decimal mark" in refused("tin", "volume", mixed, level)
    spaced = [(f"500 0{x:02},125", f"5 200 0{y:02},250", "1 101,125") for x, y, _ in LEVEL]
    assert volume(*[survey(tmp_path / "spaced.csv", spaced, "x;y;z\n", ";")] * 2)[0] == [0, 0, 100]


def test_long_triangles_on_the_hull(tmp_path):
    before, after = (survey(tmp_path / f"{height}.csv", files.corridor(height)) for height in (100, 100.5))
    assert "--max-edge" in volume(before, after)[1]
    sums, said = volume(before, after, "--max-edge", "30")
    # One triangle in the inner corner has no edge longer than the strip's own diagonals.
    assert sums == pytest.approx([0, (7600 + 200) / 2, 7600 + 200])
    assert "warning" not in said


def test_limits_are_named_briefly_and_the_advice_works(tmp_path, refused):
    line = survey(tmp_path / "line.csv", [(x, 0) for x in range(300_000)], "x,y\n")
    assert "from 1e-100 to 1e100, not 1e-300" in refused("thin", line, "out.csv", "--distance", "1e-300")
    assert "not 1e300" in refused("nearby", line, "out.tif", "--radius", "1", "--cell-size", "1e300")
    needed = re.search(r"raise --memory to (\d+)", refused("thin", line, "out.csv", "--distance", "1", "--memory", "8"))
    quadrat("thin", line, "out.csv", "--distance", "1", "--memory", needed[1])
    assert len(table("out.csv")) == 300_000
