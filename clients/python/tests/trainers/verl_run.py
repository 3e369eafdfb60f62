"""verl's config and data classes around a local model, which stands in for vLLM or SGLang."""

import numpy as np
import pyarrow.parquet
import pytest
import torch
from hydra import compose, initialize_config_module
from tiny import on_tokens, regrade
from transformers import AutoModelForCausalLM, AutoTokenizer
from verl import DataProto
from verl.trainer.ppo.ray_trainer import compute_advantage
from verl.utils.dataset.rl_dataset import RLHFDataset, collate_fn
from verl.workers.rollout.replica import TokenOutput

from verk.prepare import to_rows

ANSWERS = ["1", "2"]
GROUP, ATTEMPTS = 8, 3


def compose_config(*overrides, name="math"):
    with initialize_config_module("verk.verl.configs", version_base=None):
        return compose(name, list(overrides))


def tiny_config(model_dir, url, *overrides):
    return compose_config(
        f"actor_rollout_ref.model.path={model_dir}",
        f"actor_rollout_ref.rollout.n={GROUP}",
        f"algorithm.verk.edge_url='{url}'",
        f"algorithm.verk.max_attempts={ATTEMPTS}",
        "algorithm.verk.max_attempt_tokens=5",
        "data.max_prompt_length=32",
        "data.max_response_length=128",
        "data.filter_overlong_prompts=false",
        *overrides,
    )


def prompts_batch(config, client, folder, repeats=GROUP):
    """From `verk-prepare`'s rows through verl's data set. The groups are interleaved."""
    problems = [{"env": "math", "question": "so", "answer": answer} for answer in ANSWERS]
    path = str(folder / "train.parquet")
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(to_rows(problems, client)), path)
    data = RLHFDataset(path, AutoTokenizer.from_pretrained(config.actor_rollout_ref.model.path), config.data)
    batch = DataProto.from_single_dict(collate_fn([data[n] for n in range(len(data))]))
    batch.non_tensor_batch["uid"] = np.array(ANSWERS, dtype=object)
    return batch.repeat(repeats, interleave=False)


class LocalServer:
    def __init__(self, model_dir):
        self.model = AutoModelForCausalLM.from_pretrained(model_dir)
        self.sequences = []
        torch.manual_seed(0)

    async def generate(self, request_id, prompt_ids, sampling_params, **_):
        output = self.model.generate(
            torch.tensor([prompt_ids]),
            attention_mask=torch.ones(1, len(prompt_ids)),
            do_sample=True,
            # verl's servers pop it too, so each attempt must bring its own.
            max_new_tokens=sampling_params.pop("max_tokens"),
            output_logits=True,
            return_dict_in_generate=True,
        )
        self.sequences.append(output.sequences[0].tolist())
        ids = self.sequences[-1][len(prompt_ids) :]
        log_probs = [logits[0].log_softmax(-1)[token].item() for logits, token in zip(output.logits, ids, strict=True)]
        return TokenOutput(
            token_ids=ids, log_probs=log_probs, stop_reason="completed", extra_fields={"global_steps": 3}
        )


def advantages_of(batch, config, name="verk_cal"):
    batch.batch["token_level_rewards"] = batch.batch["rm_scores"]
    return compute_advantage(batch, name, config=config.algorithm).batch["advantages"]


def check_credit(client, batch, advantages, estimator):
    ids, masks = batch.batch["responses"].tolist(), batch.batch["response_mask"].tolist()
    attempts_made = set()
    for answer in ANSWERS:
        rows = [n for n, uid in enumerate(batch.non_tensor_batch["uid"]) if uid == answer]
        verdicts = [regrade(client, {"env": "math", "answer": answer}, ids[n], masks[n]) for n in rows]
        assert len(rows) == GROUP
        for n, own in zip(rows, client.advantages([verdicts], estimator)[0], strict=True):
            assert advantages[n].tolist() == pytest.approx(on_tokens(own, masks[n]), abs=1e-6)
        attempts_made |= set(map(len, verdicts))
    assert len(attempts_made) > 1
    assert advantages.any()
