"""The user's module, inside a worker process."""

from __future__ import annotations

import asyncio
import faulthandler
import inspect
import json
import os
import random
import signal
import sys
import traceback
from collections.abc import Awaitable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

from verk_task.values import decode, encode

SETTING = "VERK_TASK_FILE"
"""The variable that tells a new process the task's path, and the folder that the command ran in."""

_PARAMETERS = {
    "prompt": ["problem"],
    "verify": ["problem", "response"],
    "liveCheck": ["problem", "response"],
    "generate": ["rng"],
    "demonstrate": ["problem"],
}
_PYTHON_NAMES = {"liveCheck": "live_check"}
"""Where a function's name in the file is not the one that the Worker calls it by."""
_CHECKS = ("verify", "liveCheck")
_BY_NAME = ("answer_part", "calls", "attempt", "secrets")
"""What a check is given if it has a parameter of that name."""
_SHORTEST_SECRET = 6
"""A shorter value may be an ordinary word, and is not hidden."""
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "node_modules", "task-server"}
_PYTHONS_OWN = Path(os.__file__).parent


def place_of(task: Path, file: str, line: int | None) -> str | None:
    """`task.py:12`, if the file is the user's own: in the task's folder or below, and in no library there."""
    path = Path(file)
    is_library = _LIBRARY_FOLDERS & set(path.parts[len(task.parent.parts) :]) or path.is_relative_to(_PYTHONS_OWN)
    if path != task and (is_library or not path.is_relative_to(task.parent)):
        return None
    return f"{path.relative_to(task.parent)}:{line}"


def _innermost(task: Path, error: BaseException) -> str | None:
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((error.filename, error.lineno))
    return next(filter(None, (place_of(task, *frame) for frame in reversed(frames))), None)


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def _asked_by_name(function: Any) -> list[str]:
    """The first two parameters are the problem and the response, whatever they are called."""
    with suppress(ValueError):
        return [name for name in list(inspect.signature(function).parameters)[2:] if name in _BY_NAME]
    return []


def _secrets(module: ModuleType) -> dict[str, str]:
    return {name: os.environ.get(name, "") for name in getattr(module, "SECRET_VARIABLES", [])}


def _without_secrets(value: Any, module: ModuleType) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(each, module) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_secrets(each, module) for each in value]
    for secret in sorted(_secrets(module).values(), key=len, reverse=True):
        if isinstance(value, str) and len(secret) >= _SHORTEST_SECRET:
            value = value.replace(secret, "[key]").replace(quote(secret, safe=""), "[key]")
    return value


def _facts(path: Path, module: ModuleType) -> dict[str, Any]:
    if hasattr(module, "liveCheck") and not hasattr(module, "live_check"):
        return {"error": f'{path.name}: "liveCheck" is not read; did you mean "live_check"?'}
    # A file without a prompt is a check of chats, which needs only one of the two checks.
    is_check = not hasattr(module, "prompt") and (hasattr(module, "live_check") or hasattr(module, "verify"))
    required = () if is_check else ("prompt", "verify")
    places, asked = {}, {}
    for call, parameters in _PARAMETERS.items():
        name = _PYTHON_NAMES.get(call, call)
        function = getattr(module, name, None)
        if function is None and name not in required:
            continue
        if not callable(function):
            return {"error": f"{path.name}: has no function {name}({', '.join(parameters)})"}
        code = getattr(inspect.unwrap(function), "__code__", None)
        places[call] = (code and place_of(path, code.co_filename, code.co_firstlineno)) or path.name
        asked[call] = _asked_by_name(function) if call in _CHECKS else []
        try:
            with suppress(ValueError):
                inspect.signature(function).bind(*parameters, **dict.fromkeys(asked[call]))
        except TypeError:
            return {"error": f"{places[call]}: {name} must take ({', '.join(parameters)})"}
    decisive = "liveCheck" if "liveCheck" in places else "verify"
    if "calls" in asked[decisive]:
        places["calls"] = places[decisive]
    timeout, concurrency = getattr(module, "TIMEOUT_SECONDS", 20), getattr(module, "CONCURRENCY", 16)
    if not isinstance(timeout, (int, float)) or not 0 < timeout <= 86400:
        return {"error": f"{path.name}: TIMEOUT_SECONDS must be a number above 0, and at most a day"}
    if not isinstance(concurrency, int) or concurrency < 1:
        return {"error": f"{path.name}: CONCURRENCY must be a whole number from 1"}
    if missing := [name for name, value in _secrets(module).items() if not value]:
        return {"error": f"{path.name}: the secret {', '.join(missing)} is missing; set it in the environment"}
    imported = {getattr(each, "__dict__", {}).get("__file__") for each in list(sys.modules.values())}
    files = [file for file in imported if isinstance(file, str) and place_of(path, file, 0) and os.path.isfile(file)]
    facts = {"places": places, "timeout": timeout, "concurrency": concurrency, "files": files}
    return {**facts, "asked": asked}


@cache
def load() -> tuple[Path, ModuleType, dict[str, Any], list[str], str]:
    """The task's path, its module, what the server has to know of it, and the import path and folder that it left."""
    file, folder = json.loads(os.environ[SETTING])
    path, module = Path(file), ModuleType("verk_user_task")
    module.__file__ = file
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    os.chdir(folder)
    try:
        exec(compile(path.read_bytes(), file, "exec", dont_inherit=True), module.__dict__)
        facts = _facts(path, module)
    except BaseException as error:
        hint = f"; this is {sys.executable}, and VERK_PYTHON chooses another" if isinstance(error, ImportError) else ""
        facts = {"error": f"{_innermost(path, error) or path.name}: failed to load: {_described(error)}{hint}"}
    _flush()
    return path, module, facts, list(sys.path), os.getcwd()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()


@cache
def _event_loop() -> asyncio.AbstractEventLoop:
    return asyncio.new_event_loop()


def _result(name: str, args: list[Any]) -> str:
    path, module, facts, _, _ = load()
    if name not in facts["asked"]:
        return json.dumps({"fault": f"{path.name}: has no function {name[:40]}"})
    try:
        function, named = getattr(module, _PYTHON_NAMES.get(name, name)), {}
        if name in _CHECKS:
            *args, offered = args
            offered.update(secrets=_secrets(module), calls=decode(offered["calls"]))
            named = {key: offered[key] for key in facts["asked"][name]}
        value = function(*([random.Random(*args)] if name == "generate" else decode(args)), **named)
        if isinstance(value, Awaitable):
            value = _event_loop().run_until_complete(value)
    except BaseException as error:
        place = _innermost(path, error) or facts["places"][name]
        return json.dumps({"fault": _without_secrets(f"{place}: {name} raised {_described(error)}", module)})
    try:
        return json.dumps({"value": _without_secrets(encode(value), module)}, allow_nan=False)
    except Exception as error:
        return json.dumps({"fault": f"{facts['places'][name]}: {name} returned what JSON cannot hold: {error}"})


def serve(connection: Any, last_words_path: str) -> None:
    """Answers calls until the server goes. A call that hangs or crashes ends the process, and leaves its stack."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A group of its own, so that the programs that a hung call has started can be ended with it.
    with suppress(AttributeError, OSError):
        os.setsid()
    _, _, facts, sys.path[:], folder = load()
    os.chdir(folder)
    with open(last_words_path, "w") as last_words, suppress(EOFError, OSError):
        faulthandler.enable(last_words)
        connection.send(facts)
        while True:
            name, args = connection.recv()
            faulthandler.dump_traceback_later(facts["timeout"], exit=True, file=last_words)
            result = _result(name, args)
            _flush()
            faulthandler.cancel_dump_traceback_later()
            connection.send(result)
