import asyncio
import os
import sys

import pytest
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf
from verl.trainer.ppo.reward import get_custom_reward_fn
from verl.utils.config import omega_conf_to_dataclass, validate_config
from verl_run import compose_config, tiny_config

from verk import VerkError
from verk.verl import launch
from verk.verl.checks import check_config
from verk.verl.reward import compute_score

FILES = ["data.train_files=train.parquet", "data.val_files=test.parquet"]


@pytest.mark.parametrize(("cluster", "gpus"), [("one_node", 2), ("multi_node", 16)])
@pytest.mark.parametrize(
    ("name", "group", "tokens", "length", "epochs"),
    [("math", 20, 512, 1280, 2), ("maze5", 16, 512, 1280, 1), ("maze9", 16, 1024, 2304, 1)],
)
def test_the_configs_compose_under_verls_schema(name, group, tokens, length, epochs, cluster, gpus):
    config = compose_config(f"cluster={cluster}", *FILES, name=name)
    validate_config(config, use_reference_policy=True, use_critic=False)
    check_config(config)
    rollout = omega_conf_to_dataclass(config.actor_rollout_ref.rollout)
    assert (rollout.n, config.algorithm.verk.max_attempt_tokens, rollout.response_length) == (group, tokens, length)
    assert rollout.max_model_len == 2048 + length + 1
    assert (rollout.val_kwargs.temperature, config.trainer.total_epochs) == (0.6, epochs)
    assert config.trainer.nnodes * config.trainer.n_gpus_per_node == gpus


def test_the_configs_set_no_key_that_verl_lacks():
    def keys(tree):
        inner = {f"{name}.{key}" for name, value in tree.items() if isinstance(value, dict) for key in keys(value)}
        return set(tree) | inner

    with initialize_config_module("verl.trainer.config", version_base=None):
        known = keys(OmegaConf.to_container(compose("ppo_trainer")))
    for name in ("math", "maze5", "maze9"):
        added = keys(OmegaConf.to_container(compose_config("cluster=multi_node", name=name))) - known
        assert {key for key in added if not key.startswith("algorithm.verk")} == {"ray_kwargs.ray_init.address"}


@pytest.mark.parametrize(
    "override",
    [
        "algorithm.use_kl_in_reward=true",
        "algorithm.rollout_correction.rollout_rs=token_k1",
        "algorithm.filter_groups.enable=true",
        "algorithm.adv_estimator=grpo",
        "algorithm.verk.max_attempts=0",
        "+algorithm.verk.attempts=2",
        "algorithm.verk.edge_url=null",
        "actor_rollout_ref.rollout.n=1",
        "actor_rollout_ref.rollout.max_model_len=64",
        "actor_rollout_ref.rollout.full_determinism=true",
        "actor_rollout_ref.rollout.enable_rollout_routing_replay=true",
        "actor_rollout_ref.rollout.agent.default_agent_loop=single_turn_agent",
        "actor_rollout_ref.actor.policy_loss.loss_mode=geo_mean",
        "reward.reward_model.enable=true",
        "data.max_response_length=15",
        "data.train_files=null",
    ],
)
def test_settings_that_corrupt_the_credit_are_refused_at_start(model_dir, edge_url, override):
    with pytest.raises(VerkError, match=override.split("=")[0].lstrip("+")):
        launch.preflight(tiny_config(model_dir, edge_url, *FILES, override))


def test_sglang_needs_one_token_more_than_a_trajectory(model_dir, edge_url):
    config = tiny_config(model_dir, edge_url, *FILES)
    rollout = config.actor_rollout_ref.rollout
    rollout.max_model_len = rollout.prompt_length + rollout.response_length
    rollout.name = "vllm"
    check_config(config)
    rollout.name = "sglang"
    with pytest.raises(VerkError, match="max_model_len"):
        check_config(config)


def test_the_command_hands_the_config_to_verl(model_dir, edge_url, tmp_path, monkeypatch):
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VERK_EDGE_URL", edge_url)
    monkeypatch.setattr(launch.main_ppo, "run_ppo", lambda config, **_: started.append(config))
    model = f"actor_rollout_ref.model.path={model_dir}"
    monkeypatch.setattr(sys, "argv", ["verk-verl", "--config-name", "maze9", "cluster=multi_node", model, *FILES])
    monkeypatch.setattr(launch, "version", lambda _: "1.20.0")
    with pytest.raises(SystemExit, match="an environment each"):
        launch.main()
    monkeypatch.setattr(launch, "version", lambda _: "0.25.1")
    monkeypatch.delenv("RAY_USAGE_STATS_ENABLED", raising=False)
    launch.main()
    assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    monkeypatch.delenv("VERK_EDGE_URL")
    assert [config.algorithm.verk.edge_url for config in started] == [edge_url]


@pytest.mark.parametrize(
    ("name", "truth", "broken"),
    [("compute_score", '{"env": "math", "answer": "1/2"}', "1/2"), ("compute_math_score", "1/2", "")],
)
def test_verl_loads_the_reward_functions(edge_url, name, truth, broken):
    config = compose_config(
        "reward.custom_reward_function.path=pkg://verk.verl.reward",
        f"reward.custom_reward_function.name={name}",
        f"+reward.custom_reward_function.reward_kwargs.edge_url='{edge_url}'",
    )
    reward = get_custom_reward_fn(config)

    def score(text, gold):
        return asyncio.run(reward(data_source="any", solution_str=text, ground_truth=gold, extra_info={}))

    assert (score("\\boxed{0.5}", truth), score("\\boxed{2}", truth)) == ({"score": 1}, {"score": 0})
    with pytest.raises(VerkError, match="broken_problem"):
        score("\\boxed{0.5}", broken)


def test_verl_grades_code(edge_url):
    truth = '{"env": "code", "entryPoint": "half", "tests": [{"args": [5], "expected": 2.5}]}'
    answers = [f"```js\nconst half = (n) => n / {divisor}\n```" for divisor in (2, 3)]
    scores = [asyncio.run(compute_score(answer, truth, edge_url)) for answer in answers]
    assert scores == [{"score": 1}, {"score": 0}]
