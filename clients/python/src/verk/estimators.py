"""The estimators of shared/estimators/, held to them by one file of vectors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from verk.errors import VerkError
from verk.groups import Group, GroupAdvantages, Scores, graded_trajectories, rewards_at
from verk.reward_set import Baseline, RewardSet
from verk.scored import are_verdicts, later_shortfall, scored_cal, scored_leave_one_out
from verk.values import GroupValues, checked_values

EstimatorName = Literal["tl", "nal", "cal", "cal-exact", "al"]
ESTIMATOR_NAMES: tuple[EstimatorName, ...] = ("tl", "nal", "cal", "cal-exact")
"""Those that need nothing but verdicts. `al` also needs values."""


@dataclass(frozen=True)
class Estimator:
    name: EstimatorName
    max_attempts: int
    baseline: Baseline = "mean"
    """`cal-exact` is always leave-one-out."""
    scale: bool = True
    """Divide by the standard deviation. Applies under `mean` only."""
    scored: bool = False
    """The groups hold scores from 0 to 1, and a trajectory may end anywhere, as under a live check."""

    def __post_init__(self) -> None:
        if self.name not in (names := get_args(EstimatorName)):
            raise VerkError("invalid_request", f"estimator: {self.name!r} is not one of {', '.join(names)}")
        if self.baseline not in get_args(Baseline):
            raise VerkError("invalid_request", f"baseline: {self.baseline!r} is not mean or leave-one-out")
        if type(self.max_attempts) is not int or self.max_attempts < 1:
            raise VerkError("invalid_request", "max_attempts: must be a whole number from 1")
        if self.name == "cal-exact":
            object.__setattr__(self, "baseline", "leave-one-out")

    def advantages(self, groups: Sequence[Group], values: Sequence[GroupValues] | None = None) -> list[GroupAdvantages]:
        """An advantage for each attempt, shaped like `groups`. A None trajectory stays None and moves no baseline.

        `values` go with `al` alone.
        """
        graded = [
            graded_trajectories(group, self.max_attempts, f"groups[{g}]", scored=self.scored)
            for g, group in enumerate(groups)
        ]
        checked = checked_values(groups, self.name, values)
        result: list[GroupAdvantages] = []
        for g, group in enumerate(groups):
            if checked is None:
                rows = iter(_ESTIMATORS[self.name](graded[g], self))
            else:
                rows = iter(_al(graded[g], self, [own for own in checked[g] if own is not None]))
            result.append([None if verdicts is None else next(rows) for verdicts in group])
        return result


def reached_sets(trajectories: Sequence[Scores]) -> list[RewardSet]:
    """S_k for each attempt that some trajectory reached."""
    return [RewardSet(rewards_at(trajectories, k)) for k in range(max(map(len, trajectories), default=0))]


def _later_failure(sets: list[RewardSet], own: Scores = ()) -> list[float]:
    """w_k: the estimated chance that every attempt after k fails, leaving out the trajectory `own` if given."""
    weights = [1.0] * len(sets)
    for k in reversed(range(1, len(sets))):
        weights[k - 1] = weights[k] * (1 - (sets[k].mean(own[k] if k < len(own) else None) or 0))
    return weights


def cal_weights(sets: list[RewardSet], baseline: Baseline) -> list[float]:
    """The group's CAL weight for each reached attempt. Under the mean baseline they average 1."""
    return _normalised(_later_failure(sets), baseline)


def group_weights(trajectories: Sequence[Scores], baseline: Baseline) -> list[float]:
    """`cal_weights`, for scores too."""
    if are_verdicts(trajectories):
        return cal_weights(reached_sets(trajectories), baseline)
    return _normalised(later_shortfall(trajectories), baseline)


def _normalised(weights: list[float], baseline: Baseline) -> list[float]:
    return [weight / (sum(weights) / len(weights)) for weight in weights] if baseline == "mean" else weights


def _tl(trajectories: list[Scores], how: Estimator) -> list[list[float]]:
    finals = RewardSet([own[-1] for own in trajectories])
    return [[finals.centre(own[-1], how.baseline, how.scale)] * len(own) for own in trajectories]


def _nal(trajectories: list[Scores], how: Estimator) -> list[list[float]]:
    sets = reached_sets(trajectories)
    return [[sets[k].centre(reward, how.baseline, how.scale) for k, reward in enumerate(own)] for own in trajectories]


def _cal(trajectories: list[Scores], how: Estimator) -> list[list[float]]:
    if not are_verdicts(trajectories):
        if how.baseline == "mean":
            return scored_cal(trajectories, scale=how.scale)
        return scored_leave_one_out(trajectories, is_exact=False)
    sets = reached_sets(trajectories)
    shared_weights = cal_weights(sets, "mean")
    rows = []
    for own, advantages in zip(trajectories, _nal(trajectories, how), strict=True):
        weights = shared_weights if how.baseline == "mean" else _later_failure(sets, own)
        # Adding 0 turns the -0 of a zero weight into 0.
        rows.append([advantage * weights[k] + 0 for k, advantage in enumerate(advantages)])
    return rows


def _cal_exact(trajectories: list[Scores], _how: Estimator) -> list[list[float]]:
    """A trajectory's own end stands in where no other goes on, and 0.5 is the baseline where no other got this far."""
    if not are_verdicts(trajectories):
        return scored_leave_one_out(trajectories, is_exact=True)
    sets = reached_sets(trajectories)
    ends_after = [RewardSet([own[-1] for own in trajectories if len(own) > k + 1]) for k in range(len(sets))]

    def advantage(own: Scores, k: int) -> float:
        others = sets[k].mean(own[k])
        base = 0.5 if others is None else others
        rescued = ends_after[k].mean(own[-1] if len(own) > k + 1 else None)
        return own[-1] - base if rescued is None else (1 - rescued) * (own[k] - base) + 0

    return [[advantage(own, k) for k in range(len(own))] for own in trajectories]


def _al(trajectories: list[Scores], how: Estimator, values: list[list[float]]) -> list[list[float]]:
    """CAL, plus how far a failure's value lies from those of the other failures at its attempt."""
    sets = reached_sets(trajectories)
    failures = [RewardSet([own[k] for own in values if len(own) > k]) for k in range(len(sets))]
    weights = group_weights(trajectories, "leave-one-out")

    def extra(value: float, k: int) -> float:
        if sets[k].size < 2:
            return 0
        if how.baseline == "leave-one-out":
            return value - (failures[k].mean(value) or 0)
        spread = max(sets[k].std, 1 / math.sqrt(len(trajectories))) if how.scale else 1
        return failures[k].centre(value, "mean", False) / (spread * sum(weights) / len(weights))

    return [
        [advantage + extra(own[k], k) if k < len(own) else advantage for k, advantage in enumerate(advantages)]
        for own, advantages in zip(values, _cal(trajectories, how), strict=True)
    ]


_ESTIMATORS = {"tl": _tl, "nal": _nal, "cal": _cal, "cal-exact": _cal_exact}
