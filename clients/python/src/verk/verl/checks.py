"""An estimator reads attempts from the mask and the verdict from the reward, so nothing else may change either."""

from typing import Any

from verk.chat import FeedbackTokens
from verk.errors import refuse_settings
from verk.verl.settings import AGENT_LOOP, ESTIMATORS, estimator_of, settings_of


def algorithm_faults(algorithm: Any) -> dict[str, bool]:
    return {
        "algorithm.use_kl_in_reward: turns verdicts into other numbers; use actor.use_kl_loss": (
            bool(algorithm.get("use_kl_in_reward"))
        ),
        "algorithm.rollout_correction.rollout_rs: rejection sampling cuts holes in the mask, which read as attempts": (
            bool((algorithm.get("rollout_correction") or {}).get("rollout_rs"))
        ),
        "algorithm.filter_groups.enable: drops groups by final reward, though their attempts may carry credit": (
            bool((algorithm.get("filter_groups") or {}).get("enable"))
        ),
    }


def check_config(config: Any) -> None:
    algorithm, rollout = config.algorithm, config.actor_rollout_ref.rollout
    name = algorithm.adv_estimator
    estimator_of(ESTIMATORS.get(name, "tl"), algorithm)
    # verl leaves the last token of the model's length unused under SGLang.
    length = rollout.prompt_length + rollout.response_length + (rollout.name == "sglang")
    refuse_settings(
        {
            f"algorithm.adv_estimator: must be one of {', '.join(ESTIMATORS)}": name not in ESTIMATORS,
            **algorithm_faults(algorithm),
            f"actor_rollout_ref.rollout.agent.default_agent_loop: must be {AGENT_LOOP}": (
                rollout.agent.default_agent_loop != AGENT_LOOP
            ),
            "actor_rollout_ref.rollout.n: a group needs at least 2 trajectories": rollout.n < 2,
            f"actor_rollout_ref.rollout.max_model_len: below {length}, it cuts attempts short": (
                rollout.max_model_len is not None and rollout.max_model_len < length
            ),
            "actor_rollout_ref.rollout.enable_rollout_routing_replay: the agent loop keeps no routing": (
                rollout.enable_rollout_routing_replay
            ),
            "actor_rollout_ref.actor.policy_loss.loss_mode: geo_mean averages the attempts' advantages": (
                config.actor_rollout_ref.actor.policy_loss.loss_mode == "geo_mean"
            ),
            "actor_rollout_ref.rollout.full_determinism: one seed for every request makes a group's samples alike": (
                rollout.full_determinism
            ),
            "reward.reward_model.enable: its scores would replace the verdicts": config.reward.reward_model.enable,
        }
    )


def feedback_room(config: Any) -> int:
    """The tokens that each feedback may take, once every attempt has its whole budget."""
    settings = settings_of(config.algorithm)
    spare: int = config.actor_rollout_ref.rollout.response_length - settings.max_attempts * settings.max_attempt_tokens
    return spare // max(1, settings.max_attempts - 1)


def check_room(config: Any, to_ids: FeedbackTokens) -> None:
    """Every attempt must get its whole budget. Checked for the worst case, so that no outcome is favoured."""
    settings = settings_of(config.algorithm)
    feedback = len(to_ids(settings.feedback or "?"))
    needed = settings.max_attempts * settings.max_attempt_tokens + (settings.max_attempts - 1) * feedback
    message = (
        f"data.max_response_length: must be at least {needed}, for {settings.max_attempts} attempts of "
        f"{settings.max_attempt_tokens} tokens with {feedback} of feedback between them"
    )
    refuse_settings({message: config.actor_rollout_ref.rollout.response_length < needed})
