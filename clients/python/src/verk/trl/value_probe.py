"""What a failure is worth, for `al`: the ridge regression of value-probe.ts, in torch."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch

from verk.groups import Group

MAX_FEATURES = 256
RIDGE = 30.0
DECAY = 0.95

Features = Sequence[Sequence[float]]
"""Of one trajectory: a row for each failure that has a retry."""


def fold(hidden: torch.Tensor) -> torch.Tensor:
    """(n, width) to (n, at most MAX_FEATURES), with fixed random signs and a root mean square of 1."""
    width = hidden.size(1)
    size = min(width, MAX_FEATURES)
    signs = 2 * torch.randint(2, (width,), generator=torch.Generator().manual_seed(0)) - 1
    padded = torch.nn.functional.pad(hidden.cpu().double() * signs, (0, -width % size))
    folded = padded.view(len(hidden), -1, size).sum(dim=1)
    return torch.nn.functional.normalize(folded, dim=1) * size**0.5


@dataclass(frozen=True)
class _FailureSet:
    """The failures of one group at one attempt, centred."""

    group: int
    attempt: int
    members: list[int]
    x: torch.Tensor  # (members, features)
    y: torch.Tensor  # (members,)


def _failure_sets(groups: Sequence[Group], features: Sequence[Sequence[Features]]) -> list[_FailureSet]:
    sets = []
    for g, group in enumerate(groups):
        for k in range(max(len(own or ()) for own in group) - 1):
            finals = {n: own[-1] for n, own in enumerate(group) if own and len(own) > k + 1}
            if len(finals) > 1:
                x = torch.tensor([features[g][n][k] for n in finals], dtype=torch.float64)
                y = torch.tensor(list(finals.values()), dtype=torch.float64)
                sets.append(_FailureSet(g, k, list(finals), x - x.mean(dim=0), y - y.mean()))
    return sets


class ValueProbe:
    def __init__(self) -> None:
        self.sums: dict[int, torch.Tensor] = {}
        """By attempt, X^T [X y] over the batches so far: (features, features + 1)."""

    def values(
        self, groups: Sequence[Group], features: Sequence[Sequence[Features]], *, learn: bool
    ) -> tuple[list[list[list[float] | None]], float | None]:
        """The values, by earlier batches alone, and the share of the outcomes' variance that they explain."""
        sets = _failure_sets(groups, features)
        weights = {k: self._solve(sums) for k, sums in self.sums.items()}
        values = [[[0.0] * (len(own or ()) - 1) for own in group] for group in groups]
        spread = missed = 0.0
        for each in sets:
            known = each.attempt in weights
            predicted = (each.x @ weights[each.attempt]).clamp(-1, 1) if known else torch.zeros_like(each.y)
            for n, value in zip(each.members, predicted.tolist(), strict=True):
                values[each.group][n][each.attempt] = value
            spread += each.y.square().sum().item()
            missed += (each.y - predicted).square().sum().item()
        if learn:
            self._fit(sets)
        shaped = [[row if groups[g][n] else None for n, row in enumerate(rows)] for g, rows in enumerate(values)]
        return shaped, (1 - missed / spread if spread > 0 else None)

    def _fit(self, sets: list[_FailureSet]) -> None:
        self.sums = {k: DECAY * sums for k, sums in self.sums.items()}
        for each in sets:
            added = each.x.T @ torch.column_stack([each.x, each.y])
            self.sums[each.attempt] = self.sums.get(each.attempt, 0) + added

    @staticmethod
    def _solve(sums: torch.Tensor) -> torch.Tensor:
        return torch.linalg.solve(sums[:, :-1] + RIDGE * torch.eye(len(sums), dtype=sums.dtype), sums[:, -1])
