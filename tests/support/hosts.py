"""The command, qgis_process and GRASS, each run as a user runs it."""

import json
import os
import resource
import subprocess
import sys
import zipfile

import numpy as np

from .paths import COMMAND, LIBRARY, ROOT


def run(*command, ok=True, timeout=900, **settings):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=timeout, **settings)
    assert (done.returncode == 0) == ok, f"{command} exited with {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def quadrat(*arguments, **settings):
    return run(COMMAND, *arguments, **settings)


def refusal(*arguments, **settings):
    """What the command says when it fails in an orderly way."""
    done = quadrat(*arguments, ok=False, **settings)
    assert done.returncode in (1, 2), done.stderr
    return done.stderr


def full_disk(size):
    """Settings for `run` under which no file can grow past `size` bytes."""
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def package(host, folder):
    run(sys.executable, ROOT / "scripts/package.py", host, LIBRARY, folder)


class QgisProfile:
    """A new QGIS profile with the plugin installed from its ZIP."""

    def __init__(self, folder):
        package("qgis", folder)
        self.root, self.plugins = folder, folder / "profiles/default/python/plugins"
        with zipfile.ZipFile(next(folder.glob("quadrat_qgis-*.zip"))) as archive:
            archive.extractall(self.plugins)
        (folder / "runtime").mkdir(mode=0o700)
        self.env = os.environ | {
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "QT_QPA_PLATFORM": "offscreen",
            "HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder / "runtime"),
            # QGIS embeds the Python that it finds first.
            "PATH": "/usr/bin:/bin",
        }
        run("qgis_process.bin", "plugins", "enable", "quadrat_qgis", env=self.env)

    def process(self, algorithm, ok=True, env=None, settings=None, **parameters):
        """The results, or on failure all that was printed."""
        command = ["qgis_process.bin", "--json", "run", algorithm, "--", *(f"{k}={v}" for k, v in parameters.items())]
        done = run(*command, ok=ok, env=self.env | (env or {}), **(settings or {}))
        return json.loads(done.stdout)["results"] if ok else done.stdout + done.stderr


class Grass:
    """A new GRASS database with the modules installed, and one location in it."""

    def __init__(self, folder, crs="XY"):
        self.addons, self.mapset = folder / "my add-ons", folder / "location/PERMANENT"
        package("grass", self.addons)
        self.env = os.environ | {"GRASS_ADDON_BASE": str(self.addons), "HOME": str(folder), "LC_ALL": "C.UTF-8"}
        run("grass", "-e", "-c", crs, folder / "location", env=self.env)
        # Starting a session for every module would take most of the tests' time.
        dump = "import json, os; print(json.dumps(dict(os.environ)))"
        session = run("grass", self.mapset, "--exec", sys.executable, "-c", dump, env=self.env)
        (folder / "gisrc").write_text(f"GISDBASE: {folder}\nLOCATION_NAME: location\nMAPSET: PERMANENT\n")
        self.env = json.loads(session.stdout) | {"GISRC": str(folder / "gisrc"), "TMPDIR": str(folder)}
        self.env["PATH"] = f"/usr/bin:{self.env['PATH']}"
        self._exchange = folder / "cells.bin"

    def command(self, module, *flags, **options):
        return [module, *flags, *(f"{key}={value}" for key, value in options.items())]

    def __call__(self, module, *flags, ok=True, settings=None, **options):
        return run(*self.command(module, *flags, **options), ok=ok, env=self.env, **(settings or {}))

    def load(self, path, name):
        """Imports a raster and sets the region to it."""
        self("r.in.gdal", "-o", "--overwrite", input=path, output=name)
        self("g.region", raster=name)

    def read(self, name):
        """An integer map in the current region, with -1 for null."""
        self("r.out.bin", "-i", "--overwrite", input=name, output=self._exchange, null=-1, bytes=4)
        region = dict(line.split("=") for line in self("g.region", "-g").stdout.split())
        return np.fromfile(self._exchange, "int32").reshape(int(region["rows"]), int(region["cols"]))
