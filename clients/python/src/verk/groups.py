"""Groups of verdicts, as in shared/estimators/group.ts."""

from collections.abc import Sequence

from verk.errors import VerkError

Verdicts = Sequence[int]
"""The 0/1 verdict of each attempt that one trajectory made."""

Scores = Sequence[float]
"""The score, from 0 to 1, of each attempt that one trajectory made. Verdicts are scores too."""

Group = Sequence[Scores | None]
"""The trajectories on one problem. None stands for one without verdicts."""

GroupAdvantages = list[list[float] | None]


def _find_fault(verdicts: Scores, max_attempts: int, scored: bool) -> tuple[str, str] | None:
    if len(verdicts) == 0:
        return "empty_trajectory", "has no attempt; use None for a trajectory without verdicts"
    if scored and not all(isinstance(score, int | float) and 0 <= score <= 1 for score in verdicts):
        return "invalid_score", "a score is a number from 0 to 1"
    if not scored and any(verdict not in (0, 1) for verdict in verdicts):
        return "invalid_verdict", "a verdict is 0 or 1"
    if not scored and 1 in verdicts[:-1]:
        return "attempt_after_success", "has an attempt after a success"
    if len(verdicts) > max_attempts:
        return "too_many_attempts", f"has {len(verdicts)} attempts, but max_attempts is {max_attempts}"
    if not scored and len(verdicts) < max_attempts and verdicts[-1] == 0:
        return "stopped_early", f"stops early after a failure, at attempt {len(verdicts)} of {max_attempts}"
    return None


def graded_trajectories(group: Group, max_attempts: int, name: str = "group", *, scored: bool = False) -> list[Scores]:
    """The trajectories that have verdicts. Refuses verdicts that no rollout could have given."""
    for index, verdicts in enumerate(group):
        if verdicts is not None and (fault := _find_fault(verdicts, max_attempts, scored)):
            raise VerkError(fault[0], f"{name}[{index}]: {fault[1]}")
    return [
        [float(verdict) if scored else int(verdict) for verdict in verdicts]
        for verdicts in group
        if verdicts is not None
    ]


def rewards_at(trajectories: Sequence[Scores], k: int) -> list[float]:
    """The rewards at attempt `k` (from 0) of the trajectories that reached it."""
    return [verdicts[k] for verdicts in trajectories if len(verdicts) > k]
