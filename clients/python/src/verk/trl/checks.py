from typing import Any

from verk.errors import refuse_settings

# The losses that weigh each token by its own advantage.
TOKEN_LEVEL_LOSSES = ("dapo", "grpo", "bnpo", "dr_grpo", "cispo", "sapo")
OWN_ARGUMENTS = ("reward_funcs", "rollout_func", "tools", "environment_factory")


def check_settings(args: Any, arguments: dict[str, Any]) -> None:
    """Refuses a `GRPOConfig`, or other arguments of the trainer, under which an attempt would get the wrong credit."""
    filtered = args.top_p < 1 or (args.top_k or 0) > 0 or (args.min_p or 0) > 0
    refuse_settings(
        {
            **{f"{name}: the trainer makes its own rollouts and rewards": name in arguments for name in OWN_ARGUMENTS},
            f"loss_type: must be one of {', '.join(TOKEN_LEVEL_LOSSES)}": args.loss_type not in TOKEN_LEVEL_LOSSES,
            "importance_sampling_level: 'sequence' spreads one attempt's advantage over the others' tokens": (
                args.importance_sampling_level != "token"
            ),
            "off_policy_mask_threshold: assumes one advantage a trajectory": args.off_policy_mask_threshold is not None,
            "mask_truncated_completions: drops earlier attempts with a cut-off last one": (
                args.mask_truncated_completions
            ),
            "scale_rewards: must be 'group' or 'none'": args.scale_rewards not in ("group", "none"),
            "remove_unused_columns: would remove the problems": bool(args.remove_unused_columns),
            "vllm_importance_sampling_correction: biased under top_p, top_k or min_p, because TRL takes no "
            "candidate sets from a custom rollout; turn it off": (
                args.use_vllm and args.vllm_importance_sampling_correction and filtered
            ),
        }
    )
