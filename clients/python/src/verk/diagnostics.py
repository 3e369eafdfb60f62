from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from verk.estimators import Estimator, group_weights, reached_sets
from verk.groups import Group, graded_trajectories, rewards_at
from verk.values import GroupValues


@dataclass(frozen=True)
class Diagnostics:
    """Those of `/v1/advantages`. Lists have an entry for each attempt; None means that nothing reached it."""

    ver_at_k: float | None
    mean_attempts: float | None
    attempt_success: list[float | None]
    reached: list[int]
    reward_std: list[float | None]
    cal_weight: list[float | None]
    zero_advantage_share: float | None

    def flat(self) -> dict[str, float]:
        """For a logger: `attempt_success/1` and so on. A missing figure is left out, since 0 would be a claim."""
        figures: dict[str, float | None] = {}
        for name, value in asdict(self).items():
            figures |= {f"{name}/{k}": v for k, v in enumerate(value, 1)} if isinstance(value, list) else {name: value}
        return {name: float(value) for name, value in figures.items() if value is not None}


@dataclass(frozen=True)
class ScoreDiagnostics(Diagnostics):
    """Those of a `scored` estimator, for which a success is a score of 1."""

    mean_score: float | None


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return sum(listed) / len(listed) if listed else None


def diagnose(groups: Sequence[Group], estimator: Estimator, values: Sequence[GroupValues] | None = None) -> Diagnostics:
    attempts = range(estimator.max_attempts)
    graded = [
        graded_trajectories(group, estimator.max_attempts, f"groups[{g}]", scored=estimator.scored)
        for g, group in enumerate(groups)
    ]
    trajectories = [verdicts for group in graded for verdicts in group]
    sets = [reached_sets(group) for group in graded]
    weights = [group_weights(group, estimator.baseline) for group in graded]
    figures = Diagnostics(
        ver_at_k=_mean(own[-1] == 1 for own in trajectories),
        mean_attempts=_mean(map(len, trajectories)),
        attempt_success=[_mean(score == 1 for score in rewards_at(trajectories, k)) for k in attempts],
        reached=[len(rewards_at(trajectories, k)) for k in attempts],
        reward_std=[_mean(row[k].std for row in sets if len(row) > k) for k in attempts],
        cal_weight=[_mean(row[k] for row in weights if len(row) > k) for k in attempts],
        zero_advantage_share=_mean(
            not any(any(row or ()) for row in group) for group in estimator.advantages(groups, values) if any(group)
        ),
    )
    mean_score = _mean(own[-1] for own in trajectories)
    return ScoreDiagnostics(**asdict(figures), mean_score=mean_score) if estimator.scored else figures
