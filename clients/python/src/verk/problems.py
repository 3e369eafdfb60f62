import json
from collections.abc import Mapping
from typing import Any

from verk.errors import VerkError

Problem = dict[str, Any]
"""Carries all that is needed to verify a response, such as `{"env": "math", "answer": "3"}`."""

PROBLEM_COLUMN = "verk_problem"
"""Not `problem`, which in most math data sets holds the question."""


def tools_refused() -> VerkError:
    """The plug-ins neither show a model its tools nor read its calls, so every call would be graded as prose."""
    return VerkError("unsupported_tools", "tools: TRL and verl cannot be trained on tool calls here; use `verk train`")


def _tools(problem: Mapping[str, Any]) -> list[Any]:
    tools = problem.get("tools")
    return tools if isinstance(tools, list) else []


def parse_problem(cell: object) -> Problem:
    """The problem in a table's cell, which holds it as JSON text or as a mapping."""
    try:
        value = json.loads(cell) if isinstance(cell, str) else cell
    except ValueError:
        value = None
    if not isinstance(value, Mapping) or "env" not in value:
        raise VerkError("broken_problem", f'{str(cell)[:60]!r} is not a problem with an "env"; see `verk-prepare`')
    if value.get("messages") and any(isinstance(tool, Mapping) and "function" in tool for tool in _tools(value)):
        raise tools_refused()
    if isinstance(cell, str):
        return dict(value)
    # Arrow gives each row the fields of every other, as nulls.
    return {name: field for name, field in value.items() if field is not None}


def math_against(gold: Any, prompt: Any = None) -> Problem:
    """A math problem from a trainer's own columns. Its question, from text or chat, keeps a copy from paying."""
    if prompt is not None and not isinstance(prompt, str):
        asked = [message.get("content") for message in prompt if message.get("role") == "user"]
        prompt = asked[-1] if asked else None
    return {"env": "math", "answer": gold} | ({"question": prompt} if isinstance(prompt, str) else {})
