"""Repeats a markov-trap run in plain PyTorch, with its settings and warm-started weights: `markov.py RUN_FOLDER`."""

import json
import sys
from pathlib import Path
from statistics import fmean
from time import perf_counter

import torch
from markov_model import Decoder
from markov_rollout import Rollouts, TrapChain, roll_out
from torch import Tensor
from torch.nn import functional


def cal_advantages(solved_at: Tensor, attempts: int) -> Tensor:
    """[groups, N] to [groups, N, K]."""
    numbers = torch.arange(1, attempts + 1)
    reached, reward = solved_at[..., None] >= numbers, (solved_at[..., None] == numbers).float()
    size = reached.sum(1, keepdim=True)
    rate = reward.sum(1, keepdim=True) / size.clamp(min=1)
    centred = (reward - rate) * reached
    spread = (centred.square().sum(1, keepdim=True) / (size - 1).clamp(min=1)).sqrt()
    later_failure = functional.pad(1 - rate[..., 1:], (0, 1), value=1).flip(-1).cumprod(-1).flip(-1)
    mean_weight = (later_failure * (size > 0)).sum(-1, keepdim=True) / (size > 0).sum(-1, keepdim=True)
    return centred / (spread + 1e-6) * later_failure / mean_weight


def log_probs(model: Decoder, tokens: Tensor) -> Tensor:
    return model(tokens[:, :-1]).log_softmax(-1).gather(-1, tokens[:, 1:, None]).squeeze(-1)


def loss_of(policy: Decoder, reference: Decoder, rollouts: Rollouts, advantages: Tensor, kl_weight: float) -> Tensor:
    """With one pass over fresh rollouts PPO's ratio is 1, so the clip drops out. Equal rows are run once."""
    attempt = rollouts.attempt[:, 1:]
    per_token = torch.stack([functional.pad(advantages, (1, 0)).gather(1, attempt), (attempt > 0).float()])
    tokens, row_of = torch.unique(rollouts.tokens, dim=0, return_inverse=True)
    credit, copies = torch.zeros(2, len(tokens), attempt.shape[1]).index_add(1, row_of, per_token)
    current = log_probs(policy, tokens)
    gap = (log_probs(reference, tokens) - current) * (copies > 0)
    return (kl_weight * copies * (gap.expm1() - gap) - credit * current).sum() / copies.sum()


def main(run: Path) -> None:
    config = json.loads((run / "config.json").read_text())
    update, attempts, group_size = config["update"], config["maxAttempts"], config["groupSize"]
    torch.set_num_threads(config["threads"])
    torch.manual_seed(config["seed"])
    chain = TrapChain(config["env"]["hubs"], config["env"]["statesPerHub"])
    # Every checkpoint holds the warm-started weights, as the KL's reference.
    weights = max(run.glob("checkpoints/step-*/reference.safetensors"))
    shape = config["model"]["layers"], config["model"]["heads"], chain.longest(attempts)
    policy, reference = Decoder(weights, *shape), Decoder(weights, *shape).requires_grad_(False)
    optimiser = torch.optim.AdamW(
        policy.parameters(), update["learningRate"], tuple(update["betas"]), weight_decay=update["weightDecay"]
    )

    steps: list[dict[str, float]] = []
    for _ in range(config["steps"]):
        started = perf_counter()
        starts = torch.randint(chain.starts, (config["problemsPerStep"],)).repeat_interleave(group_size)
        rollouts = roll_out(policy, chain, starts, attempts)
        sampled = perf_counter()
        advantages = cal_advantages(rollouts.solved_at.view(-1, group_size), attempts).flatten(0, 1)
        loss_of(policy, reference, rollouts, advantages, update["klCoefficient"]).backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), update["maxGradientNorm"])
        optimiser.step()
        optimiser.zero_grad()
        ended = perf_counter()
        steps.append(
            {
                "seconds": ended - started,
                "sampling": sampled - started,
                "update": ended - sampled,
                "tokens": rollouts.attempt.count_nonzero().item(),
                "verAtK": (rollouts.solved_at <= attempts).float().mean().item(),
            }
        )
    print(json.dumps({key: fmean(step[key] for step in steps) for key in steps[0]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
