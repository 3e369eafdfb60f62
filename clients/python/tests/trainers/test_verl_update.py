"""verl's own actor takes an optimiser step on verk's rollouts and advantages."""

import asyncio
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from omegaconf import OmegaConf
from transformers import AutoModelForCausalLM
from verl.experimental.agent_loop import AgentLoopWorker
from verl_run import ANSWERS, LocalServer, advantages_of, prompts_batch, tiny_config

LEARNING_RATE = 0.01
ON_A_CPU = [
    "model.use_remove_padding=false",
    "actor.strategy=fsdp2",
    "actor.use_torch_compile=false",
    "actor.fsdp_config.use_torch_compile=false",
    "actor.fsdp_config.dtype=float32",
    f"actor.ppo_mini_batch_size={len(ANSWERS)}",
    f"actor.optim.lr={LEARNING_RATE}",
    "rollout.temperature=1",
]


def sampled_log_probs(model, batch):
    """Of each token that the model wrote, row after row. Padding is cut off, so no mask is relied on."""
    rows = []
    for ids, is_real, mask in zip(batch["input_ids"], batch["attention_mask"], batch["response_mask"], strict=True):
        is_sampled = torch.cat([torch.zeros(len(ids) - len(mask)), mask])[is_real.bool()].bool()
        tokens = ids[is_real.bool()]
        log_probs = model(tokens[None]).logits[0, :-1].log_softmax(-1).gather(1, tokens[1:, None])[:, 0]
        rows.append(log_probs[is_sampled[1:]])
    return torch.cat(rows)


def test_the_step_is_that_of_plain_pytorch(client, model_dir, edge_url, tmp_path):
    config = tiny_config(
        model_dir,
        edge_url,
        *(f"actor_rollout_ref.{setting}" for setting in ON_A_CPU),
        "+actor_rollout_ref.model.override_config.attn_implementation=eager",
        "+actor_rollout_ref.actor.fsdp_config.mixed_precision.param_dtype=fp32",
    )
    worker = AgentLoopWorker(config, LocalServer(model_dir))
    batch = asyncio.run(worker.generate_sequences(prompts_batch(config, client, tmp_path)))
    batch.batch["advantages"] = advantages_of(batch, config)
    batch.save_to_disk(tmp_path / "batch")
    OmegaConf.save(config, tmp_path / "config.yaml", resolve=True)
    subprocess.run([sys.executable, Path(__file__).with_name("verl_cpu_step.py"), tmp_path], check=True)
    theirs, mask = torch.load(tmp_path / "step.pt"), batch.batch["response_mask"].bool()

    model = AutoModelForCausalLM.from_pretrained(model_dir)
    before = sampled_log_probs(model, batch.batch)
    (-batch.batch["advantages"][mask] * before).mean().backward()
    norm = torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
    torch.optim.AdamW(model.parameters(), lr=LEARNING_RATE, weight_decay=0.01).step()
    after = sampled_log_probs(model, batch.batch)

    assert theirs["before"][mask].tolist() == pytest.approx(before.tolist(), abs=1e-5)
    assert theirs["norm"] == pytest.approx(norm.item(), rel=1e-4)
    assert theirs["after"][mask].tolist() == pytest.approx(after.tolist(), abs=1e-3)
    assert (after - before).abs().max() > 0.05
