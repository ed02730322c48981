"""A new raster map under a temporary name. It replaces the old one only when it is whole.

GRASS itself would write the small files of a map over the old ones, and not notice if that failed.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grass.script as gs
from grass.exceptions import CalledModuleError
from grass.lib import gis

from quadrat._native import QuadratError

from ..session import check_draft, name_here, write_failed

#: The folders of a mapset in which a raster map has a file or a folder.
_ELEMENTS = ("cell", "fcell", "cellhd", "cats", "colr", "hist", "cell_misc")
#: The files that are never empty. Others are for a map of floats, or one without values.
_DESCRIPTIONS = {"cellhd", "cats", "colr", "hist", "f_format", "f_quant", "units", "gdal"}


class RasterDraft:
    def __init__(self, name: str) -> None:
        session = gs.gisenv()
        self.name = name_here(name, session["MAPSET"])
        if gis.G_legal_filename(self.name) < 0:
            raise QuadratError(f"<{name}> cannot name a raster map; use letters, digits, '_' and '.'")
        #: The name under which the map is written.
        self.draft: str = gs.append_uuid("quadrat")
        self._mapset = Path(session["GISDBASE"], session["LOCATION_NAME"], session["MAPSET"])
        self._link = self._mapset / "cell_misc" / self.draft / "gdal"
        self._has_values = False
        self._external_folder = _external_folder(self._mapset)

    @property
    def is_external(self) -> bool:
        """Whether r.external.out has GDAL write the cells, to a file outside the mapset's own folders."""
        return self._external_folder is not None

    def describe(self, title: str, units: str | None, source: str) -> None:
        """Gives the map its title and its history."""
        self._run("r.support", title=title, units=units, source1=source)
        try:
            gs.raster_history(self.draft, overwrite=True)
        except CalledModuleError as cause:
            raise write_failed(self.name, cause) from cause

    def colour(self, **rules: str) -> None:
        """Takes the options of r.colors, for a map that has values."""
        self._has_values = True
        self._run("r.colors", **rules)

    def label_like(self, other: str) -> None:
        """Copies the labels of another map's categories."""
        self._run("r.category", raster=other)

    def check(self) -> None:
        """Proves that every file was written, and makes the map ready for `publish`."""
        if self.is_external:
            try:
                self._link.write_bytes(self._link.read_bytes().replace(self.draft.encode(), self.name.encode()))
            except OSError as cause:
                raise write_failed(self.name, cause) from cause
        files = [*self._files(), *self._external_files()]
        described = _DESCRIPTIONS | ({"range", "f_range"} if self._has_values else set())
        never_empty = [file for file in files if described & {file.name, file.parent.name}]
        check_draft(self.name, files, never_empty, replaces=(self._mapset / "cellhd" / self.name).exists())

    def publish(self) -> None:
        """Gives the draft its name. Renaming needs no free space."""
        for file in self._external_files():
            file.replace(file.with_name(file.name.replace(self.draft, self.name)))
        # The list of the maps that reclassify the old one would go with it.
        dependants = self._mapset / "cell_misc" / self.name / "reclassed_to"
        kept = self._link.with_name("dependants")
        if has_dependants := dependants.exists():
            dependants.replace(kept)
        gs.run_command("g.rename", raster=(self.draft, self.name), overwrite=True, quiet=True)
        if has_dependants:
            dependants.with_name(kept.name).replace(dependants)

    def discard(self) -> None:
        for file in [*self._files(), *self._external_files()]:
            file.unlink()
        shutil.rmtree(self._link.parent, ignore_errors=True)

    def _run(self, module: str, **options: Any) -> None:
        try:
            gs.run_command(module, map=self.draft, quiet=True, **options)
        except CalledModuleError as cause:
            raise write_failed(self.name, cause) from cause

    def _files(self) -> Iterator[Path]:
        for path in (self._mapset / element / self.draft for element in _ELEMENTS):
            yield from filter(Path.is_file, [path, *path.glob("*")])

    def _external_files(self) -> list[Path]:
        return list(self._external_folder.glob(f"{self.draft}*")) if self._external_folder else []


def _external_folder(mapset: Path) -> Path | None:
    """Where r.external.out sends new maps, if it is in force."""
    if not (mapset / "GDAL").is_file():
        return None
    settings = gs.parse_key_val((mapset / "GDAL").read_text(errors="surrogateescape"), sep=":")
    return mapset / str(settings.get("directory") or "gdal")
