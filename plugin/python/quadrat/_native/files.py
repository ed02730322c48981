"""What the hosts that write files share."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

# More than is left in a file's last block.
_BLOCK_BYTES = 4096
# SQLite gives back the room that a failed transaction took. This is more than one that stores metadata needs.
_TRANSACTION_BYTES = 2**17


@contextmanager
def hidden_folder(parent: Path) -> Iterator[Path]:
    """A folder for drafts, which is then removed.

    One from `tempfile` is its owner's alone, and on Windows so would be every file that is moved out of it.
    """
    folder = parent / f".quadrat-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_room(files: Iterable[Path]) -> None:
    """Raises OSError if a file cannot grow. A writer that does not report a full disk has then cut it short."""
    for file in files:
        with file.open("ab") as end:
            length = end.tell()
            end.write(bytes(_TRANSACTION_BYTES if file.suffix.lower() in (".gpkg", ".sqlite") else _BLOCK_BYTES))
            end.flush()
            end.truncate(length)


def sync(files: Iterable[Path]) -> None:
    """Waits until files have reached the disk, before old ones are given up for them.

    Some file systems report a failed write no sooner.
    """
    for file in files:
        with file.open("r+b") as written:
            os.fsync(written.fileno())
