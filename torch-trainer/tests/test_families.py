"""Each architecture against plain transformers and PEFT."""

import peft
import pytest
import torch
import transformers
from support import LORA, PROMPT, ROWS, opened, plain_log_probs, raise_rows, request, score, tokens, truncation

from verk_torch import scoring, sparse_attention

CANNOT_SHARE = {"qwen3.5", "lfm2", "granite-h", "bloom", "mamba"}
# Of the mean gap between log-probs. These models' weights are large, so bfloat16 costs them more than real ones.
TOLERANCE = {"float32": 1e-4, "bfloat16": 0.15}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(sparse_attention, "BLOCK", 11)


def gap(one, other):
    return float((one - other.detach()).abs().mean())


def test_two_steps_sample_as_they_score(folder_of, family, precision):
    calls = opened(folder_of(family), precision)
    assert calls.abilities.tree == calls.abilities.tree_prefill == calls.abilities.store == (family not in CANNOT_SHARE)
    contexts = [PROMPT, PROMPT, PROMPT + tokens(1, 7), PROMPT + tokens(2, 3), PROMPT[:25]]
    requests = [request(context, seed, 5 if seed == 2 else 20) for seed, context in enumerate(contexts)]
    for _ in range(2):
        samples = calls.sample(requests, truncation())
        assert [len(each["tokens"]) for each in samples] == [20, 20, 5, 20, 20]
        rows = [context + each["tokens"] for context, each in zip(contexts, samples, strict=True)]
        scored = [list(range(len(context), len(row))) for context, row in zip(contexts, rows, strict=True)]
        sampled = torch.tensor([value for each in samples for value in each["log_probs"]])
        before = score(calls, "backward", rows, scored, recompute=True)
        assert gap(sampled, before) < TOLERANCE[precision]
        assert gap(sampled, plain_log_probs(calls.model, rows, scored)) < TOLERANCE[precision]
        calls.backward([-1.0] * len(before))
        calls.step(0.003, [0.9, 0.95], 0, 1)
        assert score(calls, "policy", rows, scored).sum() > before.sum()
    assert all(each.any() for each in calls.weights.masters.values())
    if precision == "float32":
        alone = calls.sample(requests[3:4], truncation())[0]
        assert alone["tokens"] == calls.sample(requests, truncation())[3]["tokens"]


def test_retries_read_only_their_feedback_and_sample_as_they_score(folder_of, family, precision):
    calls = opened(folder_of(family), precision)
    calls.remember(1e9, True)
    embedded = []
    calls.model.get_input_embeddings().register_forward_hook(lambda _, inputs, __: embedded.append(inputs[0].numel()))
    prompts = [PROMPT, tokens(5, 27)]
    firsts = calls.sample([request(row, n, 4 + 3 * n) for n, row in enumerate(prompts)], truncation())
    contexts = [row + each["tokens"] + tokens(6, 5) for row, each in zip(prompts, firsts, strict=True)]
    embedded.clear()
    samples = calls.sample([request(row, 2, 6) for row in contexts], truncation())
    assert embedded[0] == (2 * 39 if family in CANNOT_SHARE else 2 * (1 + 5))
    rows = [context + each["tokens"] for context, each in zip(contexts, samples, strict=True)]
    scored = [list(range(len(row) - 6, len(row))) for row in rows]
    sampled = torch.tensor([value for each in samples for value in each["log_probs"]])
    assert gap(sampled, plain_log_probs(calls.model, rows, scored)) < TOLERANCE[precision]

    embedded.clear()
    remembered = torch.tensor(calls.states(contexts))
    assert not embedded
    calls.forget()
    assert gap(remembered, torch.tensor(calls.states(contexts))) < TOLERANCE[precision]


def test_gradient_and_export(folder_of, family, learned, tmp_path, monkeypatch):
    lora = LORA if learned == "adapter" else None
    monkeypatch.setattr(scoring, "LOGITS_AT_ONCE", dict.fromkeys(scoring.LOGITS_AT_ONCE, 264 * 20))
    calls = opened(folder_of(family), lora=lora)
    untrained = score(calls)
    raise_rows(calls)
    assert score(calls, "reference").equal(untrained)
    trained = score(calls, "backward", recompute=True)
    given = torch.linspace(-1, 1, len(trained))
    calls.backward(given.tolist())
    weights = list(calls.weights.masters.values())
    expected = torch.autograd.grad(plain_log_probs(calls.model), weights, given)
    found, expected = (torch.cat([each.flatten() for each in side]) for side in ([w.grad for w in weights], expected))
    assert (found - expected).norm() < 1e-3 * expected.norm()

    if lora:
        calls.write_adapter(str(tmp_path / "adapter"), "peft", folder_of(family))
        loaded = peft.AutoPeftModelForCausalLM.from_pretrained(tmp_path / "adapter", dtype=torch.float32)
        assert gap(trained, plain_log_probs(loaded)) < 1e-4
        assert gap(trained, score(opened(folder_of(family), lora=None, adapter=str(tmp_path / "adapter")))) < 1e-4
    calls.write_model(str(tmp_path / "model"))
    assert gap(trained, plain_log_probs(transformers.AutoModelForCausalLM.from_pretrained(tmp_path / "model"))) < 1e-4
    assert gap(trained, untrained) > 0.01


def test_hidden_states_are_those_of_transformers(folder_of, family):
    calls = opened(folder_of(family))
    for row, found in zip(ROWS, calls.states(ROWS), strict=True):
        expected = calls.network.model.base_model(input_ids=calls.network.tensor([row])).last_hidden_state[0, -1]
        assert gap(torch.tensor(found), expected.cpu()) < 1e-4


def test_equal_samples_are_decoded_once(folder_of, family):
    calls = opened(folder_of(family))
    embedded = []
    calls.model.get_input_embeddings().register_forward_hook(lambda _, inputs, __: embedded.append(inputs[0].numel()))
    requests = [request(PROMPT, seed, length) for seed, length in [(1, 4), (2, 6), (1, 6), (2, 6)]]
    together = calls.sample(requests, truncation(temperature=2))
    assert embedded[1:] == [2] * 5
    alone = [calls.sample([each], truncation(temperature=2))[0] for each in requests]
    assert [each["tokens"] for each in together] == [each["tokens"] for each in alone]


def test_attention_on_a_cpu_leaves_out_the_keys_of_other_branches(folder_of, monkeypatch):
    calls = opened(folder_of("granite"))
    if calls.device.type != "cpu":
        pytest.skip("a GPU attends in one kernel")
    keys, plain = [], sparse_attention.sdpa_attention_forward
    monkeypatch.setattr(
        sparse_attention, "sdpa_attention_forward", lambda *a, **k: keys.append(a[2].shape[2]) or plain(*a, **k)
    )
    score(calls)
    # The tree has 94 nodes, and a block sees at most the prompt, the longest branch and itself.
    assert 30 < max(keys) <= 30 + 19 + 11
