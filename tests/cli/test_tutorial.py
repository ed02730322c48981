"""The commands of the guide run, and print what its pages say."""

import re
import shutil
import sys

from support.hosts import run
from support.paths import COMMAND, ROOT
from support.rasters import read

INPUTS = {
    "landcover2001.tif": "landcover/newguinea_cci_2001.tif",
    "landcover2015.tif": "landcover/newguinea_cci_2015.tif",
    "ecoregions.gpkg": "polygons/newguinea_ecoregions.gpkg",
}


def follow(page, folder):
    """Gives the number of steps."""
    steps = re.findall(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", (ROOT / "docs/guide" / page).read_text(), re.S)
    for commands, printed in steps:
        done = run("bash", "-e", "-c", commands, cwd=folder, env={"PATH": f"{COMMAND.parent}:/usr/bin:/bin"})
        assert (done.stdout, done.stderr) == (printed, "")
    return len(steps)


def test_first_steps(tmp_path):
    for _ in range(2):
        run(sys.executable, ROOT / "scripts/example.py", tmp_path)
    assert follow("first-steps.md", tmp_path) == 5
    assert "3 Forest" in (tmp_path / "change.html").read_text()


def test_the_tutorial(data, tmp_path):
    for name, source in INPUTS.items():
        shutil.copyfile(data / source, tmp_path / name)
    assert follow("tutorial.md", tmp_path) == 4
    assert "2 Forest" in (tmp_path / "change.html").read_text()
    assert read(tmp_path / "shannon.png").shape == read(ROOT / "docs/images/tutorial-map.png").shape
