"""Points in CSV files."""

import csv

import numpy as np
import pyproj

EARTH = pyproj.Geod(ellps="WGS84")
RECORDS = [
    ["x", "y", "species", "seen"],
    [0, 0, "oak", "2020-01-01"],
    [3, 4, "ash", "2020-01-08"],
    [3, 4, "ash", "2020-01-08 00:00:01"],
    [1, 1, "", "2020-01-02"],
    [5, 5, "=elm", ""],
    ["", "", "fir", "2020-01-01"],
]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def saved(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def columns(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])
