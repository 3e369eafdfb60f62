"""CAL on scores, and under a check that can be wrong, as in shared/estimators/scored.ts."""

from collections.abc import Sequence

from verk.groups import Scores, rewards_at
from verk.reward_set import STD_EPSILON, RewardSet


def _depth(trajectories: Sequence[Scores]) -> int:
    return max(map(len, trajectories), default=0)


def are_verdicts(trajectories: Sequence[Scores]) -> bool:
    """Whether an answer key could have given these: each trajectory fails until it succeeds or none goes on."""
    depth = _depth(trajectories)
    return all(not any(own[:-1]) and (own[-1] == 1 or (own[-1] == 0 and len(own) == depth)) for own in trajectories)


def _finals_from(trajectories: Sequence[Scores]) -> list[RewardSet]:
    """The final scores of those that reached each attempt, and an empty set after the last."""
    return [RewardSet([own[-1] for own in trajectories if len(own) > k]) for k in range(_depth(trajectories) + 1)]


def later_shortfall(trajectories: Sequence[Scores]) -> list[float]:
    """1 - V for each attempt, where V is the mean final score of those that went on."""
    return [1 - (finals.mean() or 0) for finals in _finals_from(trajectories)[1:]]


def scored_cal(trajectories: Sequence[Scores], *, scale: bool) -> list[list[float]]:
    shortfalls = later_shortfall(trajectories)
    later = [finals.mean() or 0 for finals in _finals_from(trajectories)[1:]]
    worths = [[*later[: len(own) - 1], own[-1]] for own in trajectories]
    sets = [RewardSet(rewards_at(worths, k)) for k in range(len(later))]
    stds = [RewardSet(rewards_at(trajectories, k)).std for k in range(len(later))]
    spreads = [max(std, len(trajectories) ** -0.5) + STD_EPSILON if scale else 1 for std in stds]
    mean_weight = sum(shortfalls) / len(shortfalls)
    return [
        [sets[k].centre(worth, "mean", scale=False) / (spreads[k] * mean_weight) for k, worth in enumerate(own)]
        for own in worths
    ]


def scored_leave_one_out(trajectories: Sequence[Scores], *, is_exact: bool) -> list[list[float]]:
    finals = _finals_from(trajectories)

    def advantage(own: Scores, k: int) -> float:
        last = own[-1]
        if (baseline := finals[k].mean(last)) is None:
            return last - 0.5 if is_exact else 0.0
        worth = last if len(own) == k + 1 else finals[k + 1].mean(last)
        gap = (worth if worth is not None else last if is_exact else 0) - baseline
        # Rounding would otherwise give a group of equal scores a gradient.
        return 0.0 if abs(gap) < 1e-12 else gap

    return [[advantage(own, k) for k in range(len(own))] for own in trajectories]
