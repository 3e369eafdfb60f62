"""The `algorithm.verk` block of verl's config. It sits there because an estimator is shown nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from verk.errors import VerkError
from verk.estimators import ESTIMATOR_NAMES, Estimator, EstimatorName
from verk.reward_set import Baseline

AGENT_LOOP = "verk_attempts"
ESTIMATORS: dict[str, EstimatorName] = {f"verk_{name.replace('-', '_')}": name for name in ESTIMATOR_NAMES}


@dataclass(frozen=True)
class Settings:
    max_attempts: int
    max_attempt_tokens: int
    baseline: Baseline = "mean"
    feedback: str | None = None
    edge_url: str | None = None
    reasoning_tags: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in ("max_attempts", "max_attempt_tokens"):
            if type(getattr(self, name)) is not int or getattr(self, name) < 1:
                raise VerkError("invalid_settings", f"algorithm.verk.{name}: must be a whole number from 1")


def settings_of(algorithm: Any) -> Settings:
    block = dict(algorithm.get("verk") or {})
    known = [field.name for field in fields(Settings)]
    if unknown := sorted(block.keys() - known):
        raise VerkError("invalid_settings", f"algorithm.verk.{unknown[0]}: unknown; use {', '.join(known)}")
    if missing := sorted({"max_attempts", "max_attempt_tokens"} - block.keys()):
        raise VerkError("invalid_settings", f"algorithm.verk.{missing[0]}: is required")
    return Settings(**block)


def estimator_of(name: EstimatorName, algorithm: Any) -> Estimator:
    settings = settings_of(algorithm)
    return Estimator(name, settings.max_attempts, settings.baseline, algorithm.get("norm_adv_by_std_in_grpo", True))
