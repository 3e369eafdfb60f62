from collections.abc import Sequence

from verk.diagnostics import diagnose
from verk.estimators import Estimator
from verk.groups import Group, Verdicts, rewards_at
from verk.values import GroupValues


def step_metrics(
    groups: Sequence[Group],
    lengths: Sequence[list[int]],
    estimator: Estimator,
    values: Sequence[GroupValues] | None = None,
) -> dict[str, float]:
    """`lengths` holds the tokens of each attempt of each trajectory."""
    figures = diagnose(groups, estimator, values).flat()
    figures["no_verdict_share"] = sum(verdicts is None for group in groups for verdicts in group) / len(lengths)
    for k in range(max(map(len, lengths))):
        reached = [own[k] for own in lengths if len(own) > k]
        figures[f"response_length/{k + 1}"] = sum(reached) / len(reached)
    return {f"verk/{name}": value for name, value in figures.items()}


def success_metrics(verdicts: Sequence[Verdicts | None]) -> dict[str, float]:
    """A success is a right answer, whatever its score."""
    graded = [own for own in verdicts if own]
    rates = {f"attempt_success/{k + 1}": rewards_at(graded, k) for k in range(max(map(len, graded), default=0))}
    rates["ver_at_k"] = [own[-1] for own in graded]
    return {f"verk/{name}": sum(marks) / len(marks) for name, marks in rates.items() if marks}
