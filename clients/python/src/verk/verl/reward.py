"""Reward functions for verl's single-attempt runs. verl has no "no verdict", so what cannot be graded raises."""

import asyncio
from functools import cache
from typing import Any

from verk.async_client import AsyncClient
from verk.batcher import Batcher
from verk.problems import Problem, parse_problem
from verk.results import Verdict, require_verdict

Score = dict[str, float]
"""Not a bare number, which verl would log as `acc`: there its validation counts a lost trajectory as 0."""


@cache
def _batcher(_loop: asyncio.AbstractEventLoop, url: str | None, feedback: bool | str) -> Batcher:
    """One for each event loop, to which its connections belong."""
    return Batcher(AsyncClient(url), feedback=feedback)


async def grade(problem: Problem, response: str, url: str | None, *, feedback: bool | str = False) -> Verdict:
    return require_verdict(await _batcher(asyncio.get_running_loop(), url, feedback).verify((problem, response)))


async def compute_score(solution_str: str, ground_truth: Any, edge_url: str | None = None, **_: Any) -> Score:
    """For data from `verk-prepare`, whose ground truth is a whole problem."""
    return {"score": (await grade(parse_problem(ground_truth), solution_str, edge_url)).reward}


async def compute_math_score(solution_str: str, ground_truth: Any, edge_url: str | None = None, **_: Any) -> Score:
    """For data whose ground truth is the gold answer, as in verl's own MATH files."""
    if isinstance(ground_truth, str) and ground_truth.startswith('{"env":'):
        return await compute_score(solution_str, ground_truth, edge_url)
    return {"score": (await grade({"env": "math", "answer": ground_truth}, solution_str, edge_url)).reward}
