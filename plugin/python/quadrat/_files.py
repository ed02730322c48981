"""What the hosts that write files share."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
