"""Ends the workers, with the programs that they have started, once the server has gone, even by `kill -9`."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress


class Reaper:
    """A process apart, which is told each worker's process group, and acts when its standard input closes."""

    def __init__(self, folder: str) -> None:
        command = [sys.executable, "-I", "-S", __file__, folder]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)

    def watch(self, group: int) -> None:
        self._tell(group)

    def forget(self, group: int) -> None:
        self._tell(-group)

    def close(self) -> None:
        self._process.communicate()

    def _tell(self, number: int) -> None:
        with suppress(OSError, ValueError):
            if self._process.stdin:
                self._process.stdin.write(b"%d\n" % number)


def _reap(folder: str) -> None:
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number > 0:
            groups.add(number)
        else:
            groups.discard(-number)
    for group in groups:
        with suppress(OSError, AttributeError):
            os.killpg(group, signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _reap(sys.argv[1])
