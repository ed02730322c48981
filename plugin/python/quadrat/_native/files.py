"""Output files that appear whole or not at all."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from ctypes import byref, c_char_p, c_void_p
from pathlib import Path
from typing import Any

from .library import load


def _target(destination: Path, inputs: Iterable[Path]) -> tuple[Any, ...]:
    names = [os.fsencode(path) for path in inputs]
    return os.fsencode(destination), len(names), (c_char_p * len(names))(*names)


class Draft:
    """An output in a hidden folder beside its destination. The end of a `with` block removes what is not committed."""

    def __init__(self, destination: Path, inputs: Iterable[Path] = ()) -> None:
        """Refuses a destination that is a folder, a device or one of the `inputs`."""
        self._library = load()
        self._handle = c_void_p()
        self._library.quadrat_output_new(*_target(destination, inputs), byref(self._handle))
        path = c_char_p()
        self._library.quadrat_output_path(self._handle, byref(path))
        #: Where to write the output. Its other files go beside this one.
        self.path = Path(os.fsdecode(path.value or b""))
        #: The folder for files that are not kept.
        self.scratch = self.path.parent.parent

    def __enter__(self) -> Draft:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._library.quadrat_output_free(self._handle)
        self._handle = c_void_p()

    def commit(self) -> None:
        """Puts the files in place of any old output and its side files. A failure keeps those."""
        self._library.quadrat_output_commit(self._handle)


def check_output(destination: Path, inputs: Iterable[Path]) -> None:
    """Refuses what a draft would, for an output that is written in another way."""
    load().quadrat_output_check(*_target(destination, inputs))


def check_written(file: Path) -> None:
    """Fails if a full disk has cut a file short. The error has only the cause, for the host's own message."""
    load().quadrat_check_written(os.fsencode(file))


def write_advice(file: str | os.PathLike[str], cause: str, fix: str) -> str:
    """What to advise after a write to `file` has failed: to free some space if the disk is full, and else the `fix`."""
    text = c_char_p()
    load().quadrat_write_advice(os.fsencode(file), cause.encode(errors="replace"), fix.encode(), byref(text))
    return (text.value or b"").decode()


def side_files(file: Path) -> list[Path]:
    """The files that would describe `file`, whether or not they exist."""
    text = c_char_p()
    load().quadrat_side_files(os.fsencode(file.name), byref(text))
    return [file.with_name(name) for name in json.loads(text.value or b"")]
