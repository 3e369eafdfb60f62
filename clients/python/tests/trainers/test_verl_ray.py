"""Both of verl's trainers get their batches through Ray: the default one by way of TransferQueue."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import ray
import transfer_queue as tq
from verl import DataProto
from verl.experimental.agent_loop import AgentLoopManager
from verl.trainer.ppo.v1 import AgentLoopManagerTQ, PPOTrainer
from verl.trainer.ppo.v1.replay_buffer import ReplayBuffer
from verl.utils import tensordict_utils
from verl.workers.rollout.llm_server import LLMServerClient
from verl.workers.rollout.router import get_router_handle
from verl_run import ANSWERS, ATTEMPTS, LocalServer, advantages_of, check_credit, prompts_batch, tiny_config

from verk import Estimator


@pytest.fixture(scope="module")
def router(model_dir):
    """A local Ray, and verl's load balancer before the tiny model."""
    with pytest.MonkeyPatch.context() as patch:
        # Even with the dashboard and usage statistics off, this process would call cloud metadata addresses.
        patch.setattr("ray._private.node.Node.start_api_server", lambda *_, **__: None)
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=":")
        patch.setenv("RAY_enable_worker_prestart", "0")
        ray.init("local", num_cpus=8, include_dashboard=False, object_store_memory=2**27)
    try:
        assert ray.util.get_node_ip_address() == "127.0.0.1"
        yield get_router_handle({"local": ray.remote(LocalServer).remote(model_dir)})
    finally:
        ray.shutdown()


def test_each_group_split_between_workers(router, client, model_dir, edge_url, tmp_path):
    config = tiny_config(model_dir, edge_url, "actor_rollout_ref.rollout.agent.num_workers=2")
    manager = AgentLoopManager.create(config=config, llm_client=LLMServerClient(config, router))
    batch = manager.generate_sequences(prompts_batch(config, client, tmp_path))
    check_credit(client, batch, advantages_of(batch, config), Estimator("cal", ATTEMPTS))


def test_the_default_trainers_own_advantage_step(router, client, model_dir, edge_url, tmp_path, request):
    storage = "transfer_queue.backend.SimpleStorage.num_data_storage_units=1"
    config = tiny_config(model_dir, edge_url, "actor_rollout_ref.rollout.agent.num_workers=1", storage)
    tq.init(config.transfer_queue)
    request.addfinalizer(tq.close)
    manager = AgentLoopManagerTQ.create(config=config, llm_client=LLMServerClient(config, router))
    # The trainer's other parts need GPUs, so its methods run on a stand-in.
    trainer = SimpleNamespace(config=config, global_steps=3, trainer_mode="sync", agent_loop_manager=manager)
    rows = prompts_batch(config, client, tmp_path, repeats=1)
    prompts = tensordict_utils.get_tensordict({**rows.batch, **rows.non_tensor_batch}, {"global_steps": 3})

    PPOTrainer._submit_batch_to_rollout(trainer, prompts)
    buffer = ReplayBuffer("sync", config.trainer.v1.sync, 8, "drop", config.trainer.v1.sampler.sampler_kwargs)
    meta, _ = buffer.sample(global_steps=3, partition_id="train", batch_size=len(ANSWERS))
    assert {tag["min_global_steps"] for tag in meta.tags} == {3}
    # The actor would compute these.
    log_probs = tq.kv_batch_get(keys=meta.keys, partition_id="train", select_fields=["rollout_log_probs"])
    log_probs["old_log_probs"] = log_probs.pop("rollout_log_probs")
    tq.kv_batch_put(keys=meta.keys, partition_id="train", fields=log_probs)
    PPOTrainer._compute_advantage(trainer, meta, {})

    fields = ["uid", "responses", "response_mask", "advantages"]
    batch = DataProto(tq.kv_batch_get(keys=meta.keys, partition_id="train", select_fields=fields).to_padded_tensor())
    batch.non_tensor_batch["uid"] = np.array(batch.batch.pop("uid").tolist(), dtype=object)
    check_credit(client, batch, batch.batch["advantages"], Estimator("cal", ATTEMPTS))
