from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import torch
from verl.trainer.ppo.core_algos import register_adv_est

from verk.errors import VerkError, refuse_settings
from verk.estimators import Estimator, EstimatorName
from verk.trajectory import attempt_spans, spread
from verk.verl.checks import algorithm_faults
from verk.verl.settings import ESTIMATORS, estimator_of


def _scores(mask: list[int], reward: float) -> list[float] | None:
    """verl keeps a trajectory's last score alone, so the others stand as 0. It pads with rows masked whole."""
    attempts = len(attempt_spans(mask))
    if attempts == 0:
        return None
    if not 0 <= reward <= 1:
        raise VerkError("invalid_verdict", f"a trajectory's reward is {reward}, but a score is from 0 to 1")
    return [0.0] * (attempts - 1) + [reward]


def _for_scores(estimator: Estimator, groups: list[list[list[float] | None]]) -> Estimator:
    """Refuses scores and live checks if the estimator would read the scores that verl has not kept."""
    reads_all = estimator.name == "nal" or (
        estimator.name == "cal" and estimator.baseline == "mean" and estimator.scale
    )
    trajectories = [own for group in groups for own in group if own]
    has_scores = any(own[-1] not in (0, 1) for own in trajectories)
    ends_early = any(own[-1] == 0 and len(own) < estimator.max_attempts for own in trajectories)
    if (has_scores or ends_early) and reads_all and estimator.max_attempts > 1:
        raise VerkError(
            "invalid_verdict" if has_scores else "stopped_early",
            "a trajectory has a score, or ends early and wrong, and verl keeps only its last score. "
            "If the task has scores or a live check, "
            "use verk_cal with algorithm.norm_adv_by_std_in_grpo=False, verk_cal_exact or verk_tl",
        )
    return replace(estimator, scored=True)


def attempt_advantages(
    name: EstimatorName,
    token_level_rewards: torch.Tensor,  # (B, T)
    response_mask: torch.Tensor,  # (B, T)
    index: Any,  # (B,) the group of each row
    config: Any,
    **_: Any,
) -> tuple[torch.Tensor, torch.Tensor]:
    """Advantages and returns, both (B, T). Rows may come in any order."""
    refuse_settings(algorithm_faults(config))
    masks, rewards = response_mask.tolist(), token_level_rewards.sum(dim=-1).tolist()
    rows_of = defaultdict(list)
    for row, group_id in enumerate(index):
        rows_of[group_id].append(row)
    groups = [[_scores(masks[row], rewards[row]) for row in rows] for rows in rows_of.values()]

    advantages = torch.zeros_like(token_level_rewards, dtype=torch.float32)
    for rows, group in zip(
        rows_of.values(), _for_scores(estimator_of(name, config), groups).advantages(groups), strict=True
    ):
        for row, own in zip(rows, group, strict=True):
            advantages[row] = torch.tensor(spread(own, masks[row]))
    return advantages, advantages


for registered_name, estimator_name in ESTIMATORS.items():
    register_adv_est(registered_name)(partial(attempt_advantages, estimator_name))
