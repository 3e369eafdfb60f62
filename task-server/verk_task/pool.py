"""Each call runs in a process that does nothing else meanwhile, so that a hang or a crash costs that call alone."""

from __future__ import annotations

import json
import multiprocessing
import os
import re
import signal
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from verk_task import task
from verk_task.reaper import Reaper


class LoadError(Exception):
    """The task cannot be served. The message says why."""


# On Linux the task is imported once, by a process that the others are forked from. Elsewhere that is not safe.
_CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
_FRAME = re.compile(r'File "(.+)", line (\d+) in ')


class _Worker:
    def __init__(self, folder: str) -> None:
        handle, self.last_words = tempfile.mkstemp(dir=folder)
        os.close(handle)
        self.connection, theirs = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=task.serve, args=(theirs, self.last_words))
        self.process.start()
        theirs.close()

    def receive(self) -> Any:
        """Raises `EOFError` once the process has ended, even if a child of its own still holds the pipe."""
        while not self.connection.poll(1):
            if not self.process.is_alive():
                raise EOFError
        return self.connection.recv()

    def kill(self) -> None:
        with suppress(OSError, AttributeError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()


class Pool:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._folder = tempfile.TemporaryDirectory(prefix="verk-task-")
        self._reaper = Reaper(self._folder.name)
        self._idle: list[_Worker] = []
        self._workers: set[_Worker] = set()
        self._is_closed = False
        # A fixed hash seed keeps the order of sets, and so the generated problems, the same after a restart.
        os.environ.setdefault("PYTHONHASHSEED", "0")
        os.environ[task.SETTING] = json.dumps([str(path), os.getcwd()])
        # The new processes find this package here, and no file of the user's hides a module of Python's.
        os.chdir(Path(__file__).parents[1])
        if sys.platform == "linux":
            _CONTEXT.set_forkserver_preload(["verk_task.command", "verk_task.preload"])
        try:
            worker, self.facts = self._start()
        except (EOFError, OSError) as error:
            raise LoadError(f"{path.name}: Python crashed while importing it") from error
        self._idle.append(worker)
        self._threads = ThreadPoolExecutor(self.facts["concurrency"])

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in list(self._workers):
            worker.kill()
        self._threads.shutdown()
        self._folder.cleanup()
        self._reaper.close()

    def submit(self, name: str, args: list[Any]) -> Future[str]:
        """The result is JSON text, with a `value` or a `fault`."""
        return self._threads.submit(self._call, name, args)

    def _start(self) -> tuple[_Worker, dict[str, Any]]:
        worker = _Worker(self._folder.name)
        self._workers.add(worker)
        self._reaper.watch(worker.process.pid)
        facts = worker.receive()
        if "error" in facts or self._is_closed:
            worker.kill()
            raise LoadError(facts.get("error", "the server is stopping"))
        return worker, facts

    def _send(self, call: tuple[str, list[Any]]) -> _Worker:
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                worker, _ = self._start()
            try:
                worker.connection.send(call)
                return worker
            except OSError:
                # It died while idle, which is no fault of this call.
                self._retire(worker)

    def _call(self, name: str, args: list[Any]) -> str:
        worker = self._send((name, args))
        try:
            result: str = worker.receive()
        except (EOFError, OSError):
            return json.dumps({"fault": self._cause_of_death(worker, name)})
        self._idle.append(worker)
        return result

    def _retire(self, worker: _Worker) -> str:
        """Gives the stack that the process left."""
        worker.process.join(1)
        worker.kill()
        worker.connection.close()
        self._workers.discard(worker)
        self._reaper.forget(worker.process.pid)
        last_words = Path(worker.last_words).read_text(errors="replace")
        os.remove(worker.last_words)
        return last_words

    def _cause_of_death(self, worker: _Worker, name: str) -> str:
        last_words = self._retire(worker)
        places = (task.place_of(self._path, file, int(line)) for file, line in _FRAME.findall(last_words))
        place = next(filter(None, places), self.facts["places"].get(name))
        if last_words.startswith("Timeout"):
            return f"{place}: {name} timed out after {self.facts['timeout']} s (TIMEOUT_SECONDS)"
        code = worker.process.exitcode or 0
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        return f"{place}: {name} crashed its process: {how}"
