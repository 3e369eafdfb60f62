"""python verl_cpu_step.py FOLDER: one optimiser step of verl's own FSDP actor, on the config and the batch in FOLDER.

It has a process of its own, since verl settles on its device as it is imported, and knows only GPUs and NPUs.
"""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import torch
from omegaconf import OmegaConf
from verl.plugin.platform import set_platform
from verl.plugin.platform.platform_cuda import PlatformCUDA


class CpuPlatform(PlatformCUDA):
    device_name, device_module = "cpu", torch.cpu

    def current_device(self):
        return "cpu"

    def communication_backend_name(self):
        return "gloo"


def step(folder):
    from verl import DataProto
    from verl.trainer.ppo.ray_trainer import RayPPOTrainer
    from verl.workers.engine_workers import ActorRolloutRefWorker

    config, batch = OmegaConf.load(folder / "config.yaml"), DataProto.load_from_disk(folder / "batch")
    actor = ActorRolloutRefWorker(config.actor_rollout_ref, role="actor")
    actor.init_model()
    trainer = SimpleNamespace(config=config, actor_rollout_wg=actor)
    batch.meta_info["temperature"] = config.actor_rollout_ref.rollout.temperature
    batch.meta_info["global_token_num"] = batch.batch["attention_mask"].sum(-1).tolist()

    def log_probs():
        return RayPPOTrainer._compute_old_log_prob(trainer, batch)[0].batch["old_log_probs"]

    before = batch.batch["old_log_probs"] = batch.batch["ref_log_prob"] = log_probs()
    [norm] = RayPPOTrainer._update_actor(trainer, batch).meta_info["metrics"]["actor/grad_norm"]
    torch.save({"before": before, "after": log_probs(), "norm": norm}, folder / "step.pt")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    os.environ.update(RANK="0", WORLD_SIZE="1", MASTER_ADDR="127.0.0.1", MASTER_PORT="0", VERL_ENGINE_DEVICE="cuda")
    for name in ["empty_cache", "memory_allocated", "memory_reserved", "max_memory_allocated", "max_memory_reserved"]:
        setattr(torch.cpu, name, lambda: 0)
    set_platform(CpuPlatform())
    torch.distributed.init_process_group("gloo", init_method=(folder / "store").as_uri(), rank=0, world_size=1)
    step(folder)
