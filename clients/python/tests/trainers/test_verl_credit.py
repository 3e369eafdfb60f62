"""Nothing here imports verk's agent loop or estimators: verl has to find them through the entry point."""

import asyncio

import pytest
import torch
from support import dead_url
from tiny import attempts_of
from verl.experimental.agent_loop import AgentLoopWorker
from verl.trainer.ppo.core_algos import get_adv_estimator_fn
from verl.workers.rollout.replica import TokenOutput
from verl_run import ATTEMPTS, LocalServer, advantages_of, check_credit, prompts_batch, tiny_config

from verk import EdgeError, Estimator, VerkError
from verk.verl.settings import ESTIMATORS


def roll_out(config, server, prompts):
    return asyncio.run(AgentLoopWorker(config, server).generate_sequences(prompts))


@pytest.fixture
def config(model_dir, edge_url):
    return tiny_config(model_dir, edge_url)


@pytest.fixture
def server(model_dir):
    return LocalServer(model_dir)


@pytest.fixture
def batch(config, server, client, tmp_path):
    return roll_out(config, server, prompts_batch(config, client, tmp_path))


def test_compute_advantage_returns_the_workers_advantages(batch, config, client):
    for baseline, scale in [("mean", True), ("mean", False), ("leave-one-out", True)]:
        config.algorithm.verk.baseline, config.algorithm.norm_adv_by_std_in_grpo = baseline, scale
        for registered, name in ESTIMATORS.items():
            estimator = Estimator(name, ATTEMPTS, baseline, scale)
            check_credit(client, batch, advantages_of(batch, config, registered), estimator)


def test_order_and_masked_rows_change_nothing(batch, config):
    expected = advantages_of(batch, config)
    order = [*torch.randperm(len(batch)).tolist(), 0]
    changed = batch.select_idxs(order)
    changed.batch["response_mask"][-1] = 0
    advantages = advantages_of(changed, config)
    assert torch.allclose(advantages[:-1], expected[order[:-1]])
    assert not advantages[-1].any()


def test_the_batch_holds_the_sampled_ids_and_their_log_probs(batch, server):
    tensors = batch.batch
    logits = server.model(**tensors.select("input_ids", "attention_mask", "position_ids")).logits
    width, sampled = tensors["responses"].size(1), tensors["response_mask"].bool()
    log_probs = logits[:, -width - 1 : -1].log_softmax(-1).gather(-1, tensors["responses"][..., None])[..., 0]
    assert torch.allclose(log_probs[sampled], tensors["rollout_log_probs"][sampled], atol=1e-5)
    for n in range(len(batch)):
        prompt = tensors["prompts"][n][tensors["attention_mask"][n, :-width].bool()].tolist()
        for places in attempts_of(range(width), sampled[n].tolist()):
            assert prompt + tensors["responses"][n, : places[-1] + 1].tolist() in server.sequences
    assert batch.non_tensor_batch[f"ver_at_{ATTEMPTS}"].tolist() == tensors["rm_scores"].sum(-1).tolist()


def test_a_changed_reward_or_a_cut_trajectory_is_refused(batch, config):
    config.algorithm.verk.max_attempts += 1
    with pytest.raises(VerkError, match="stopped_early"):
        advantages_of(batch, config)
    batch.batch["rm_scores"][0, 0] -= 0.01
    with pytest.raises(VerkError, match="invalid_verdict"):
        advantages_of(batch, config)


def test_a_failure_raises_and_is_never_a_reward(config, server, client, edge_url, tmp_path, monkeypatch):
    prompts = prompts_batch(config, client, tmp_path, repeats=1)

    class Aborting:
        async def generate(self, **_):
            return TokenOutput(token_ids=[9], stop_reason="aborted")

    with pytest.raises(VerkError, match="aborted"):
        roll_out(config, Aborting(), prompts)
    config.data.max_prompt_length = 4
    with pytest.raises(VerkError, match="prompt_too_long"):
        roll_out(config, server, prompts)
    config.data.max_prompt_length = 32
    monkeypatch.setattr("verk.transport.MAX_BACKOFF", 0)
    with dead_url() as config.algorithm.verk.edge_url, pytest.raises(EdgeError, match="unreachable"):
        roll_out(config, server, prompts)
    for row in prompts.non_tensor_batch["reward_model"]:
        row["ground_truth"] = '{"env": "math"}'
    config.algorithm.verk.edge_url = edge_url
    with pytest.raises(VerkError, match="broken_problem"):
        roll_out(config, server, prompts)


def test_scores_are_trained_on_or_refused_by_name(config):
    mask = torch.tensor([[1, 0, 0], [1, 0, 1]])
    rewards = torch.tensor([[0.25, 0, 0], [0, 0, 0.75]])

    def advantages(scale):
        config.algorithm.norm_adv_by_std_in_grpo = scale
        return get_adv_estimator_fn("verk_cal")(rewards, mask, ["g", "g"], config.algorithm)[0].tolist()

    # The worths are 0.25 and 0.75, and the mean weight is (0.25 + 1) / 2.
    assert advantages(False) == [pytest.approx([-0.4, 0, 0]), pytest.approx([0.4, 0, 0])]
    with pytest.raises(VerkError, match="norm_adv_by_std_in_grpo=False"):
        advantages(True)
