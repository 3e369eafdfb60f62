import math
from collections.abc import Sequence
from typing import Literal

Baseline = Literal["mean", "leave-one-out"]

STD_EPSILON = 1e-6


class RewardSet:
    """The rewards that share a baseline."""

    def __init__(self, rewards: Sequence[float]) -> None:
        self.size = len(rewards)
        self.total = sum(rewards)
        self._is_flat = all(reward == rewards[0] for reward in rewards)
        squares = sum((reward - self.total / self.size) ** 2 for reward in rewards)
        self.std = math.sqrt(squares / (self.size - 1)) if self.size > 1 else 0.0

    def mean(self, without: float | None = None) -> float | None:
        """The mean, less one member's reward if given. None if nothing is left."""
        count = self.size if without is None else self.size - 1
        return (self.total - (without or 0)) / count if count > 0 else None

    def centre(self, reward: float, baseline: Baseline, scale: bool) -> float:
        """The advantage of a member's reward. A set of equal rewards has nothing to compare with, and gives 0."""
        if self._is_flat:
            return 0.0
        if baseline == "leave-one-out":
            return reward - (self.total - reward) / (self.size - 1)
        return (reward - self.total / self.size) / (self.std + STD_EPSILON if scale else 1)
