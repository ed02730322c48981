"""Changes to a file or a database that the project may have open, so that no other can be renamed over it.

Each is one transaction. For a format without those, a copy is kept until the change is whole.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsTransaction, QgsVectorLayer

from ..binding import Draft, QuadratError, side_files
from .dataset_files import files_of
from .gdal_errors import heard, try_open, write_failed
from .read_back import first_layer


def replace_table(draft: Path, file: str, name: str) -> None:
    """Copies the one table of `draft` into the database `file`, in place of any table of the same name."""
    database = try_open(file, kind=gdal.OF_VECTOR | gdal.OF_UPDATE)
    if database is None:
        raise QuadratError(f"cannot open '{file}' to write in it; check the file and its permissions")
    with heard() as failures:
        options = ["-overwrite", "-preserve_fid", "-ds_transaction", "-gt", "unlimited"]
        source = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
        table = first_layer(source) if source else None
        if table is None or not gdal.VectorTranslate(database, source, options=options, layers=[table.GetName()]):
            failures.append("the table could not be copied")
    with heard() as closing:
        del database
    if failures or closing:
        raise write_failed(name, [*failures, *closing][0])


@contextmanager
def transaction(layer: QgsMapLayer | None, name: str) -> Iterator[None]:
    """Undoes the additions to `layer` on an error, if its database has transactions."""
    if not isinstance(layer, QgsVectorLayer) or not QgsTransaction.supportsTransaction(layer):
        yield
        return
    # QGIS opens a file anew to write in it, and a transaction that began before that would be on the old connection.
    layer.dataProvider().enterUpdateMode()
    try:
        with _begun(QgsTransaction.create([layer]), name):
            yield
    finally:
        with heard():
            layer.dataProvider().leaveUpdateMode()


@contextmanager
def _begun(changes: QgsTransaction | None, name: str) -> Iterator[None]:
    has_begun, cause = changes.begin() if changes else (False, "it is in another transaction")
    if changes is None or not has_begun:
        raise QuadratError(
            f"cannot write '{name}' ({cause}); save or discard its edits, and close it in other programs"
        )
    try:
        yield
        with heard() as failures:
            is_committed, cause = changes.commit()
        if failures or not is_committed:
            raise write_failed(name, [*failures, cause][0])
    except BaseException:
        with heard():
            changes.rollback()
        raise


@contextmanager
def backed_up(file: Path, name: str) -> Iterator[list[Path]]:
    """Gives the files of a dataset, and on an error puts back what they held."""
    named = {file.resolve(), *side_files(file.resolve()), *files_of(try_open(str(file), kind=gdal.OF_VECTOR))}
    parts = list(filter(Path.is_file, named))
    with Draft(file) as draft:
        copies = [draft.path.with_name(part.name) for part in parts]
        try:
            for part, copy in zip(parts, copies):
                shutil.copy(part, copy)
        except OSError as cause:
            raise write_failed(name, cause.strerror) from cause
        # GDAL writes a GeoJSON file anew under this name, and leaves that if it fails.
        rewritten = file.with_name(f"{file.name}.tmp")
        is_gdals = not rewritten.exists()
        try:
            yield parts
        except BaseException:
            if is_gdals:
                rewritten.unlink(missing_ok=True)
            for part, copy in zip(parts, copies):
                _restore(part, copy)
            raise


def _restore(file: Path, copy: Path) -> None:
    """Neither way needs free space. Writing over the file reaches whoever has it open, and Windows allows no other."""
    try:
        with copy.open("rb") as old, file.open("r+b") as changed:
            shutil.copyfileobj(old, changed)
            changed.truncate()
    except OSError:
        copy.replace(file)
