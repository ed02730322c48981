"""A text file that replaces the old one only when it is whole."""

from __future__ import annotations

import csv
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from quadrat._native import Draft, QuadratError, Value, csv_text, write_advice

from .session import stop_cancelling


def csv_rows(rows: Iterable[Sequence[Value]]) -> str:
    text = io.StringIO()
    cells = ([csv_text(value) if isinstance(value, str) else value for value in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # A reader such as `head` has seen enough.
        sys.exit(1)
    except OSError as cause:
        fix = write_advice(name, str(cause), "check the path and its permissions")
        raise QuadratError(f"cannot write '{name or 'standard output'}' ({cause.strerror}); {fix}") from cause


@contextmanager
def _stream(name: str) -> Iterator[TextIO]:
    # A pipe or a device must be written to, not replaced.
    if not name or (Path(name).exists() and not Path(name).is_file()):
        with open(name or sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=bool(name)) as stream:
            yield stream
        return
    try:
        draft = Draft(Path(name).resolve())
    except QuadratError as cause:
        raise QuadratError(f"cannot write '{name}': {cause}") from None
    with draft:
        with open(draft.path, "w", encoding="utf-8", newline="") as stream:
            yield stream
        stop_cancelling()
        draft.commit()


@contextmanager
def output_file(name: str) -> Iterator[Callable[[str], None]]:
    """Gives a function that writes UTF-8 with untranslated line ends. No name, or '-', is standard output.

    Each write is flushed, so that of two files that are open together, neither replaces its old one if the other fails.
    """
    name = "" if name == "-" else name
    with _explaining(name), _stream(name) as stream:

        def write(text: str) -> None:
            with _explaining(name):
                stream.write(text)
                stream.flush()

        yield write
