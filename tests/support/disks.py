"""A file system that really fills, and writes that fail once."""

import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from .hosts import run, snapshot

PAGE = 4096
PLENTY = 1 << 28


class Disk:
    def __init__(self, path):
        self.path = path

    def used(self):
        return shutil.disk_usage(self.path).used

    def leave(self, free):
        """Resizes the file system, so that this many bytes are free."""
        run("mount", "-o", f"remount,size={self.used() + free}", self.path)

    def contents(self):
        # QGIS opens and closes a GeoPackage's journal whenever it likes.
        return {path: data for path, data in snapshot(self.path).items() if not path.name.endswith(("-wal", "-shm"))}


@contextmanager
def small_disk(path):
    path.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={PLENTY}", "quadrat", path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("filling a file system needs the right to mount one; run as root, or under `unshare -rm`")
    try:
        # A tmpfs of size 0 has no limit.
        (path / "ballast").write_text("some of the disk is always in use")
        yield Disk(path)
    finally:
        run("umount", "--lazy", path)


def fill_at_many_sizes(disk, attempt, result, steps=8, contents=None):
    """Tries a job with more and more room, down to the last page that it lacks.

    `attempt` gives None or the message of a failure, which must change nothing. It replaces an old output if it is
    given True, with one of another result. `result` reads the output.
    """
    contents = contents or disk.contents
    assert (said := attempt(False)) is None, said
    expected = result()

    def succeeds(pages):
        before = contents()
        disk.leave(pages * PAGE)
        said = attempt(False)
        disk.leave(PLENTY)
        if said is None:
            assert result() == expected, f"a wrong output with {pages} pages free"
            assert attempt(True) is None
        else:
            assert re.search("disk|space", said), said
            assert "Traceback" not in said, said
            assert contents() == before, f"a change with {pages} pages free: {said}"
        return said is None

    assert attempt(True) is None
    assert result() != expected
    assert not succeeds(0)
    too_few, enough = 0, 1
    while not succeeds(enough):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if succeeds(middle) else (middle, enough)
    for pages in {enough * step // (steps + 1) for step in range(1, steps + 1)}:
        succeeds(pages)


def failing_once(call, number):
    """The start of a command in which one system call fails, as on a disk that another program fills and frees."""
    return ["strace", "-o", "/dev/null", "-e", f"trace={call}", "-e", f"inject={call}:error=ENOSPC:when={number}"]
