from collections import defaultdict
from functools import partial
from typing import Any

import torch
from verl.trainer.ppo.core_algos import register_adv_est

from verk.errors import VerkError, refuse_settings
from verk.estimators import EstimatorName
from verk.trajectory import attempt_spans, spread
from verk.verl.checks import algorithm_faults
from verk.verl.settings import ESTIMATORS, estimator_of


def _verdicts(mask: list[int], reward: float) -> list[int] | None:
    """Every attempt but the last failed, or there would not have been another. verl pads with rows masked whole."""
    attempts = len(attempt_spans(mask))
    if attempts == 0:
        return None
    if reward not in (0, 1):
        raise VerkError("invalid_verdict", f"a trajectory's reward is {reward}, but a verdict is 0 or 1")
    return [0] * (attempts - 1) + [int(reward)]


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
    groups = [[_verdicts(masks[row], rewards[row]) for row in rows] for rows in rows_of.values()]

    advantages = torch.zeros_like(token_level_rewards, dtype=torch.float32)
    for rows, group in zip(rows_of.values(), estimator_of(name, config).advantages(groups), strict=True):
        for row, own in zip(rows, group, strict=True):
            advantages[row] = torch.tensor(spread(own, masks[row]))
    return advantages, advantages


for registered_name, estimator_name in ESTIMATORS.items():
    register_adv_est(registered_name)(partial(attempt_advantages, estimator_name))
