"""The values that the estimator `al` takes, as in shared/estimators/values.ts."""

from collections.abc import Sequence

from verk.errors import VerkError
from verk.groups import Group, Scores

GroupValues = Sequence[Sequence[float | None] | None]
"""Shaped like its group: V, the chance of a later success after each failure, or V less what the group's failures at
that attempt have in common. A trajectory's last attempt has no V, and its entry may be None or left out."""


def _refuse(message: str) -> VerkError:
    return VerkError("invalid_value", message)


def _number(value: float | None, name: str) -> float:
    if value is None or not hasattr(value, "__float__") or not -1 <= float(value) <= 1:
        raise _refuse(f"{name}: {value!r} is not a number from -1 to 1")
    return float(value)


def _of_failures(verdicts: Scores, values: Sequence[float | None] | None, name: str) -> list[float]:
    retries = len(verdicts) - 1
    if values is None or len(values) not in (retries, len(verdicts)):
        raise _refuse(f"{name}: needs a list with a value for each failure that has a retry, which is {retries}")
    return [_number(values[k], f"{name}[{k}]") for k in range(retries)]


def checked_values(
    groups: Sequence[Group], estimator: str, values: Sequence[GroupValues] | None
) -> list[list[list[float] | None]] | None:
    """Groups -> trajectories -> failures that have a retry. Refuses values that do not fit the verdicts."""
    if estimator != "al":
        if values is not None:
            raise _refuse(f"values: only the estimator al reads them, not {estimator}")
        return None
    if values is None:
        raise _refuse("values: al needs the value of each failure; without any, use cal")
    if len(values) != len(groups):
        raise _refuse(f"values: has {len(values)} groups, and groups has {len(groups)}")
    for g, group in enumerate(groups):
        if len(values[g]) != len(group):
            raise _refuse(f"values[{g}]: has {len(values[g])} trajectories, not {len(group)}")
    return [
        [None if own is None else _of_failures(own, values[g][n], f"values[{g}][{n}]") for n, own in enumerate(group)]
        for g, group in enumerate(groups)
    ]
