"""Reward functions for verl's single-attempt runs. verl has no "no verdict", so what cannot be graded raises."""

import asyncio
from collections.abc import Sequence
from functools import cache
from typing import Any

from verk.async_client import AsyncClient
from verk.batcher import Batcher
from verk.errors import VerkError
from verk.problems import Problem, math_against, parse_problem
from verk.reasoning import Tags, UnseenTemplate
from verk.results import Verdict, as_retry, require_verdict
from verk.transport import Options

Score = dict[str, float]
"""Not a bare number, which verl would log as `acc`: there its validation counts a lost trajectory as 0."""

_template = cache(UnseenTemplate)


def tags_of(setting: Sequence[str] | None) -> Tags | None:
    if setting is not None and (isinstance(setting, str) or len(setting) != 2):
        raise VerkError("invalid_settings", "reasoning_tags: must be a list of the opening tag and the closing one")
    return None if setting is None else (setting[0], setting[1])


@cache
def _batcher(_loop: asyncio.AbstractEventLoop, url: str | None, feedback: bool | str, tags: Tags | None) -> Batcher:
    """One for each event loop, to which its connections belong."""
    return Batcher(AsyncClient(url, options=Options(reasoning_tags=tags)), feedback=feedback)


async def grade(
    problem: Problem, response: str, url: str | None, *, feedback: bool | str = False, tags: Tags | None = None
) -> Verdict:
    """verl cannot leave out one sample, so a response that needs what the verifier lacks fails at any attempt."""
    batcher = _batcher(asyncio.get_running_loop(), url, feedback, tags)
    return require_verdict(as_retry(await batcher.verify((problem, response))))


async def compute_score(
    solution_str: str,
    ground_truth: Any,
    edge_url: str | None = None,
    opens_reasoning: bool | None = None,
    reasoning_tags: Sequence[str] | None = None,
    **_: Any,
) -> Score:
    """For data from `verk-prepare`, whose ground truth is a whole problem.

    `opens_reasoning` says whether the chat template opens the reasoning. By default the responses so far tell.
    """
    tags = tags_of(reasoning_tags)
    [response] = _template(tags).restore([solution_str], opens_reasoning)
    return {"score": (await grade(parse_problem(ground_truth), response, edge_url, tags=tags)).reward}


async def compute_math_score(
    solution_str: str, ground_truth: Any, edge_url: str | None = None, opens_reasoning: bool | None = None, **row: Any
) -> Score:
    """For data whose ground truth is the gold answer, as in verl's own MATH files."""
    if not (isinstance(ground_truth, str) and ground_truth.startswith('{"env":')):
        extra = row.get("extra_info") or {}
        prompts = (extra.get(name) for name in ("question", "problem", "raw_prompt"))
        ground_truth = math_against(ground_truth, next((each for each in prompts if each is not None), None))
    return await compute_score(solution_str, ground_truth, edge_url, opens_reasoning, row.get("reasoning_tags"))
