"""Each route of the edge API as a plan that either client can run."""

import json
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from verk.errors import EdgeError
from verk.estimators import Estimator
from verk.groups import Group, GroupAdvantages, graded_trajectories
from verk.problems import Problem, tools_refused
from verk.results import LiveVerdict, Messages, NoVerdict, Result, parse_live_result, parse_result
from verk.transport import OVER_LIMITS, Options, Plan, Request, call
from verk.values import GroupValues, checked_values

Item = tuple[Problem, str | Sequence[int]]
"""A problem and a response to it."""

_Found = TypeVar("_Found")

# From shared/limits.ts.
MAX_BATCH_ITEMS = 4096
MAX_BODY_BYTES = 16 * 1024 * 1024


def health(options: Options) -> Plan[dict[str, str]]:
    return call(Request("/health"), lambda body: {"status": body["status"], "version": body["version"]}, options)


def verify(items: Iterable[Item], options: Options, feedback: bool | str = False) -> Plan[list[Result]]:
    return _check(items, options, _settings(options, feedback, "feedback" if feedback else None), parse_result)


def live_check(items: Iterable[Item], options: Options) -> Plan[list[LiveVerdict | NoVerdict]]:
    return _check(items, options, _settings(options, None, "live"), parse_live_result)


def _settings(options: Options, feedback: bool | str | None, flag: str | None) -> str:
    """The fields of a `/v1/verify` body that follow its items."""
    wording: dict[str, Any] = {"feedback": feedback} if feedback and isinstance(feedback, str) else {}
    if options.reasoning_tags:
        wording["reasoningTags"] = list(options.reasoning_tags)
    return (f',"{flag}":true' if flag else "") + (',"prompts":' + json.dumps(wording) if wording else "")


def _check(
    items: Iterable[Item], options: Options, settings: str, read: Callable[[Any], _Found]
) -> Plan[list[_Found | NoVerdict]]:
    encoded = [_encode(item) for item in items]
    graded: list[_Found | NoVerdict] = []
    for batch in _batches([item for item in encoded if isinstance(item, str)], options):
        graded += yield from _verify_batch(batch, options, settings, read)
    results = iter(graded)
    return [next(results) if isinstance(item, str) else item for item in encoded]


def _encode(item: Item) -> str | NoVerdict:
    """The item as ASCII JSON, so that its length is its bytes."""
    problem, response = item
    try:
        text = json.dumps({"problem": problem, "response": response}, allow_nan=False)
    except (TypeError, ValueError) as error:
        return NoVerdict("invalid_request", f"item: {error}")
    if len(text) + len('{"items":[]}') > MAX_BODY_BYTES:
        return NoVerdict("body_too_large", f"item: larger than {MAX_BODY_BYTES} bytes")
    return text


def _batches(items: list[str], options: Options) -> Iterator[list[str]]:
    most_items, most_bytes = min(options.batch_size, MAX_BATCH_ITEMS), min(options.batch_bytes, MAX_BODY_BYTES)
    batch: list[str] = []
    size = 0
    for item in items:
        if batch and (len(batch) >= most_items or size + len(item) > most_bytes):
            yield batch
            batch, size = [], 0
        batch.append(item)
        size += len(item) + 1
    if batch:
        yield batch


def _verify_batch(
    items: list[str], options: Options, settings: str, read: Callable[[Any], _Found]
) -> Plan[list[_Found | NoVerdict]]:
    """A batch that is refused for what it holds is halved until the items at fault stand alone."""

    def parse(body: Any) -> list[_Found | NoVerdict]:
        if len(body["results"]) != len(items):
            raise ValueError("wrong result count")
        return [read(result) for result in body["results"]]

    body = '{"items":[' + ",".join(items) + "]" + settings + "}"
    try:
        return (yield from call(Request("/v1/verify", body), parse, options))
    except EdgeError as error:
        if error.status not in (413, 422) and (error.code != OVER_LIMITS or len(items) == 1):
            raise
        if len(items) == 1:
            return [NoVerdict(error.code, error.message)]
    half = len(items) // 2
    first = yield from _verify_batch(items[:half], options, settings, read)
    return first + (yield from _verify_batch(items[half:], options, settings, read))


def _messages(prompt: Any) -> Messages:
    messages: Messages = prompt["messages"]
    if prompt.get("tools") or any("tool_calls" in message for message in messages):
        raise tools_refused()
    return messages


def prompts(problems: Iterable[Problem], template: str | None, options: Options) -> Plan[list[Messages | NoVerdict]]:
    def parse(count: int, body: Any) -> list[Messages | NoVerdict]:
        if len(body["prompts"]) != count:
            raise ValueError("wrong prompt count")
        return [NoVerdict(**each["error"]) if "error" in each else _messages(each) for each in body["prompts"]]

    wording = json.dumps({} if template is None else {"user": template})
    found: list[Messages | NoVerdict] = []
    for batch in _batches([json.dumps(problem, allow_nan=False) for problem in problems], options):
        body = '{"problems":[' + ",".join(batch) + '],"prompts":' + wording + "}"
        found += yield from call(Request("/v1/prompts", body), partial(parse, len(batch)), options)
    return found


def _exact(value: Any) -> Any:
    """A cell as JSON that JavaScript reads without loss."""
    if isinstance(value, Mapping):
        return {name: _exact(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_exact(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return {"$int": str(value)} if isinstance(value, int) and abs(value) >= 2**53 else value


def rows(
    env: str, records: Iterable[Any], columns: Mapping[str, str], options: Options, padded: bool = False
) -> Plan[list[Problem | NoVerdict]]:
    def parse(count: int, body: Any) -> list[Problem | NoVerdict]:
        if len(body["rows"]) != count:
            raise ValueError("wrong row count")
        doubts.update(warning for each in body["rows"] for warning in each.get("warnings", []))
        return [NoVerdict(**each["error"]) if "error" in each else each["problem"] for each in body["rows"]]

    found: list[Problem | NoVerdict] = []
    doubts: Counter[str] = Counter()
    for batch in _batches([json.dumps(_exact(record), default=str) for record in records], options):
        head = json.dumps({"env": env, "columns": columns, **({"padded": True} if padded else {})})
        body = f'{head[:-1]},"rows":[{",".join(batch)}]}}'
        found += yield from call(Request("/v1/rows", body), partial(parse, len(batch)), options)
    for warning, count in doubts.items():
        warnings.warn(f"{count} of {len(found)} rows have {warning}", stacklevel=1)
    return found


def problems(request: Mapping[str, Any], options: Options) -> Plan[list[Problem]]:
    def parse(body: Any) -> list[Problem]:
        if len(body["problems"]) != request["count"]:
            raise ValueError("wrong problem count")
        if "warning" in body:
            warnings.warn(body["warning"], stacklevel=1)
        return list(body["problems"])

    return call(Request("/v1/problems", json.dumps(request)), parse, options)


def advantages(
    groups: Sequence[Group], estimator: Estimator, options: Options, values: Sequence[GroupValues] | None = None
) -> Plan[list[GroupAdvantages]]:
    def shape(of: Sequence[Sequence[Sequence[float] | None]]) -> list[list[int | None]]:
        return [[None if row is None else len(row) for row in group] for group in of]

    def parse(body: Any) -> list[GroupAdvantages]:
        if shape(body["advantages"]) != shape(groups):
            raise ValueError("not shaped like the groups")
        return list(body["advantages"])

    for g, group in enumerate(groups):
        graded_trajectories(group, estimator.max_attempts, f"groups[{g}]", scored=estimator.scored)
    field, number = ("scores", float) if estimator.scored else ("groups", int)
    request: dict[str, Any] = {
        "estimator": estimator.name,
        "maxAttempts": estimator.max_attempts,
        "baseline": estimator.baseline,
        "scale": estimator.scale and estimator.baseline == "mean",
        field: [[None if row is None else list(map(number, row)) for row in group] for group in groups],
    }
    if (checked := checked_values(groups, estimator.name, values)) is not None:
        request["values"] = checked
    return call(Request("/v1/advantages", json.dumps(request)), parse, options)


def rollouts(request: Mapping[str, Any], options: Options) -> Plan[dict[str, Any]]:
    def parse(body: Any) -> dict[str, Any]:
        if len(body["groups"]) != len(request["problems"]):
            raise ValueError("wrong group count")
        return dict(body)

    return call(Request("/v1/rollouts", json.dumps(request)), parse, options)
