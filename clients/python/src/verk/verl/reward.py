"""Reward functions for verl's single-attempt runs. verl has no "no verdict", so what cannot be graded raises."""

import asyncio
from functools import cache
from typing import Any

from verk.async_client import AsyncClient
from verk.batcher import Batcher
from verk.problems import Problem, math_against, parse_problem
from verk.reasoning import UnseenTemplate
from verk.results import Verdict, require_verdict

Score = dict[str, float]
"""Not a bare number, which verl would log as `acc`: there its validation counts a lost trajectory as 0."""

_TEMPLATE = UnseenTemplate()


@cache
def _batcher(_loop: asyncio.AbstractEventLoop, url: str | None, feedback: bool | str) -> Batcher:
    """One for each event loop, to which its connections belong."""
    return Batcher(AsyncClient(url), feedback=feedback)


async def grade(problem: Problem, response: str, url: str | None, *, feedback: bool | str = False) -> Verdict:
    return require_verdict(await _batcher(asyncio.get_running_loop(), url, feedback).verify((problem, response)))


async def compute_score(
    solution_str: str, ground_truth: Any, edge_url: str | None = None, opens_reasoning: bool | None = None, **_: Any
) -> Score:
    """For data from `verk-prepare`, whose ground truth is a whole problem.

    `opens_reasoning` says whether the chat template opens `<think>`. By default the responses so far tell.
    """
    [response] = _TEMPLATE.restore([solution_str], opens_reasoning)
    return {"score": (await grade(parse_problem(ground_truth), response, edge_url)).reward}


async def compute_math_score(
    solution_str: str, ground_truth: Any, edge_url: str | None = None, opens_reasoning: bool | None = None, **row: Any
) -> Score:
    """For data whose ground truth is the gold answer, as in verl's own MATH files."""
    if not (isinstance(ground_truth, str) and ground_truth.startswith('{"env":')):
        extra = row.get("extra_info") or {}
        prompts = (extra.get(name) for name in ("question", "problem", "raw_prompt"))
        ground_truth = math_against(ground_truth, next((each for each in prompts if each is not None), None))
    return await compute_score(solution_str, ground_truth, edge_url, opens_reasoning)
