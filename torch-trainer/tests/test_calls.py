import json
import math
import shutil
from collections import Counter
from pathlib import Path

import pytest
import torch
import transformers
from safetensors.torch import load_file, save_file
from support import ADAMW, LORA, PROMPT, ROWS, SCORED, opened, plain_log_probs, raise_rows, request, score, truncation
from tiny import CONFIGS, SIZES, TOWER

from verk_torch import sampling
from verk_torch.calls import Calls
from verk_torch.device import is_out_of_memory
from verk_torch.fault import Fault


def edited(source, target, **changes):
    shutil.copytree(source, target)
    config = json.loads((target / "config.json").read_text())
    (target / "config.json").write_text(json.dumps({**config, **changes}))
    return str(target)


def test_a_shared_prompt_is_computed_once_and_logits_only_where_scored(folder_of):
    calls = opened(folder_of("granite"))
    embedded, projected = [], []
    calls.model.get_input_embeddings().register_forward_hook(lambda _, inputs, __: embedded.append(inputs[0].numel()))
    calls.network.head.register_forward_hook(lambda *call: projected.append(call[-1].shape[1]))
    score(calls, rows=ROWS[:2], scored=SCORED[:2])
    assert (embedded, sum(projected)) == ([30 + 8 + 19], 9 + 20)
    embedded.clear()
    calls.sample([request(row, seed, 2) for seed, row in enumerate(ROWS[:3])], truncation())
    assert embedded == [30 + 9 + 20, 3]


@pytest.mark.parametrize("held_tokens", [0, 10, 45, 1000])
def test_the_store_keeps_to_its_bound_and_changes_no_sample(folder_of, held_tokens):
    calls = opened(folder_of("granite"))
    # A whole context of one request is the start of another's.
    rounds = [[request(row, n, 3 + n) for n, row in enumerate(rows)] for rows in (ROWS, [*ROWS, PROMPT], ROWS[4:])]
    expected = [[each["tokens"] for each in calls.sample(requests, truncation())] for requests in rounds]
    token_bytes = 2 * 2 * 16 * 4
    calls.remember(held_tokens * token_bytes + 1, False)
    for requests, tokens in zip(rounds, expected, strict=True):
        assert [each["tokens"] for each in calls.sample(requests, truncation())] == tokens
        held = sum(run.nbytes for runs in calls.store.runs for run in runs)
        assert min(held_tokens, 1) * token_bytes <= held <= held_tokens * token_bytes


def test_nothing_that_sampling_kept_outlives_its_weights(folder_of):
    kept, plain = opened(folder_of("granite")), opened(folder_of("granite"))
    kept.remember(1e9, True)
    found = []
    for calls in (kept, plain):
        calls.sample([request(PROMPT, 0)], truncation())
        raise_rows(calls)
        found.append(calls.states([PROMPT])[0] + calls.sample([request(PROMPT, 0)], truncation())[0]["log_probs"])
    assert found[0] == pytest.approx(found[1], abs=1e-4)


def test_recomputation_keeps_fewer_activations(folder_of):
    calls = opened(folder_of("granite"))

    def kept(recompute):
        sizes = []
        with torch.autograd.graph.saved_tensors_hooks(lambda each: sizes.append(each.numel()), lambda _: None):
            score(calls, "backward", recompute=recompute)
        return sum(sizes)

    assert kept(recompute=True) < kept(recompute=False) / 4


@pytest.mark.parametrize(("top_k", "top_p"), [(0, 1), (3, 1), (0, 0.8), (4, 0.7), (99, 1)])
def test_draws_follow_the_distribution_of_transformers(top_k, top_p):
    logits = torch.tensor([[0.3, 1.5, -1, 0.9, 0, -torch.inf, 0.5]])
    expected = transformers.TopKLogitsWarper(top_k or 99)(None, logits / 0.7)
    expected = transformers.TopPLogitsWarper(top_p)(None, expected).softmax(1)[0].tolist()
    generators = [torch.Generator().manual_seed(2**52 + seed) for seed in range(4000)]
    tokens, log_probs = sampling.draw(logits.expand(4000, -1), generators, sampling.Truncation(0.7, top_k, top_p))
    assert log_probs == pytest.approx((logits[0] / 0.7).log_softmax(0)[tokens].tolist())
    # Five standard errors, which other seeds would pass all but once in 50,000 times.
    for token, share in enumerate(expected):
        assert abs(Counter(tokens)[token] / 4000 - share) <= 5 * math.sqrt(share * (1 - share) / 4000)


def test_greedy_samples_are_those_of_generate_and_end_at_any_stop_token(folder_of):
    calls = opened(folder_of("granite"))
    plain = transformers.GenerationConfig(do_sample=False, repetition_penalty=1.0, max_new_tokens=8, eos_token_id=263)
    expected = calls.model.generate(calls.network.tensor([PROMPT]), generation_config=plain)[0, 30:].tolist()
    found = calls.sample([request(PROMPT, 0, 8), request(PROMPT, 1, 8, [263, expected[3]])], truncation(0))
    assert [each["tokens"] for each in found] == [expected, expected[: expected.index(expected[3]) + 1]]
    # The folder's generation config has a top_k of 1.
    assert (
        len({each["tokens"][0] for each in calls.sample([request(PROMPT, n, 1) for n in range(16)], truncation())}) > 4
    )


def test_a_model_that_cannot_be_padded_samples_the_same(folder_of):
    calls = opened(folder_of("granite"))
    requests = [request(row, seed, 4) for seed, row in enumerate(ROWS)]
    expected = [each["tokens"] for each in calls.sample(requests, truncation())]
    calls.abilities.padding = calls.abilities.tree_prefill = False
    assert [each["tokens"] for each in calls.sample(requests, truncation())] == expected


def test_sampling_can_be_cancelled(folder_of):
    calls = opened(folder_of("granite"))
    calls.is_cancelled = iter([False, False, False, True]).__next__
    reply = calls.answer("sample", {"requests": [request(PROMPT, 0, 1000)], "truncation": truncation()})
    assert reply["error"]["code"] == "cancelled"


@pytest.mark.parametrize("lora", [LORA, None], ids=["adapter", "every weight"])
@pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
def test_a_loaded_checkpoint_goes_on_as_the_saved_one(folder_of, lora, dtype, tmp_path):
    saved, loaded, served = (opened(folder_of("granite"), dtype, lora) for _ in range(3))
    raise_rows(saved)
    saved.freeze_reference()
    raise_rows(saved)
    saved.save(str(tmp_path), with_reference=True)
    loaded.load(str(tmp_path), with_reference=True, steps=1)
    assert served.fingerprint() != saved.fingerprint()
    served.load_policy(str(tmp_path))
    assert served.fingerprint() == saved.fingerprint()
    # A GPU adds in any order.
    slack = 0 if saved.device.type == "cpu" else 0.01
    assert raise_rows(loaded) == pytest.approx(raise_rows(saved), rel=slack, abs=0)
    for purpose in ("policy", "reference"):
        assert (score(loaded, purpose) - score(saved, purpose)).abs().mean() <= slack


def test_steps_too_small_for_bfloat16_add_up(folder_of):
    calls = opened(folder_of("granite"), "bfloat16", lora=None)
    master, working = (each["model.norm.weight"] for each in (calls.weights.masters, calls.weights.working))
    for step in range(1, 11):
        master.grad = torch.ones_like(master)
        calls.step(**{**ADAMW, "learning_rate": 3e-4, "weight_decay": 0})
        assert master.tolist() == pytest.approx([1 - 3e-4 * step] * 32, abs=1e-6)
        assert working.equal(master.bfloat16())
    assert working.max() < 1


def test_an_engine_gets_the_names_of_the_checkpoint(folder_of, tmp_path):
    opened(folder_of("qwen3.5")).write_adapter(str(tmp_path), "engine", "base")
    stored = json.loads(Path(folder_of("qwen3.5"), "model.safetensors.index.json").read_text())["weight_map"]
    names = [name for name in load_file(tmp_path / "adapter_model.safetensors") if ".lora_A." in name]
    assert "base_model.model.model.language_model.layers.0.linear_attn.in_proj_qkv.lora_A.weight" in names
    assert {name.removeprefix("base_model.model.").replace(".lora_A", "") for name in names} <= set(stored)


def test_a_model_that_has_only_a_multimodal_class_trains_its_text_half(tmp_path):
    tower = {**TOWER, "model_type": "pixtral", "num_hidden_layers": 1, "num_attention_heads": 2, "image_size": 32}
    config = transformers.Mistral3Config(text_config={**SIZES, "model_type": "mistral"}, vision_config=tower)
    transformers.AutoModelForImageTextToText.from_config(config).save_pretrained(tmp_path)
    calls = opened(str(tmp_path))
    raise_rows(calls)
    assert all("language_model" in name and each.any() for name, each in calls.weights.masters.items())
    assert (score(calls) - plain_log_probs(calls.model)).abs().max() < 1e-3


def test_mxfp4_experts_are_widened_and_trained_through(tmp_path):
    sizes = {**CONFIGS["gpt-oss"][1], "intermediate_size": 32}
    transformers.GptOssForCausalLM(transformers.GptOssConfig(**sizes)).save_pretrained(tmp_path / "plain")
    folder = edited(tmp_path / "plain", tmp_path / "packed", quantization_config={"quant_method": "mxfp4"})
    tensors = load_file(Path(folder, "model.safetensors"))
    for name in [name for name in tensors if name.endswith(("gate_up_proj", "down_proj"))]:
        experts, _, outputs = tensors.pop(name).shape
        # Each byte is two values of 1, and each block of 32 is scaled by 2 ** (124 - 127).
        tensors[f"{name}_blocks"] = torch.full((experts, outputs, 1, 16), 0x22, dtype=torch.uint8)
        tensors[f"{name}_scales"] = torch.full((experts, outputs, 1), 124, dtype=torch.uint8)
    save_file(tensors, Path(folder, "model.safetensors"), {"format": "pt"})
    assert Calls().measure(folder, False, LORA) == Calls().measure(str(tmp_path / "plain"), False, LORA)
    calls = opened(folder)
    assert calls.network.model.model.layers[0].mlp.experts.down_proj.unique().tolist() == [0.125]
    assert raise_rows(calls) > 0
    before = score(calls)
    calls.write_model(str(tmp_path / "merged"))
    assert (score(opened(str(tmp_path / "merged"))) - before).abs().max() < 1e-3


def test_targets_are_this_models_own(folder_of):
    calls = opened(folder_of("lfm2"), lora={**LORA, "targets": ["w1", "q_proj"]})
    assert {name.split(".")[-3] for name in calls.weights.masters} == {"w1", "q_proj"}
    size = calls.measure(folder_of("lfm2"), False, {**LORA, "targets": ["w1", "q_proj"]})
    assert size["trained"] == sum(each.numel() for each in calls.weights.masters.values())
    assert size["trained"] + size["parameters"] == calls.model.num_parameters()
    with pytest.raises(Fault, match=r"no up_proj; it has .*w1, w2, w3"):
        calls.measure(folder_of("lfm2"), False, {**LORA, "targets": ["up_proj"]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tie_word_embeddings": False}, "have no lm_head.weight"),
        ({"shared_intermediate_size": 40}, "have no .*input_linear.weight of the shape"),
        ({"model_type": "unheard_of"}, "has no model_type unheard_of; a newer one"),
        ({"model_type": "t5", "layer_types": None, "is_encoder_decoder": True}, "t5 is not a causal language model"),
    ],
)
def test_a_folder_that_is_not_this_model_is_refused(folder_of, tmp_path, changes, message):
    with pytest.raises(Fault, match=message):
        opened(edited(folder_of("granite"), tmp_path / "model", **changes))


def test_another_models_adapter_or_checkpoint_is_refused(folder_of, tmp_path):
    other = opened(folder_of("gpt-oss"), lora={**LORA, "targets": ["q_proj"]})
    other.write_adapter(str(tmp_path), "peft", "base")
    other.save(str(tmp_path), with_reference=False)
    with pytest.raises(Fault, match="no adapter of this base model"):
        opened(folder_of("gemma4"), lora=None, adapter=str(tmp_path))
    with pytest.raises(Fault, match="does not fit this model"):
        opened(folder_of("granite")).load_policy(str(tmp_path))


OWN_CODE = """
import pathlib, transformers
pathlib.Path({mark!r}).touch()
class Config(transformers.GraniteMoeHybridConfig):
    model_type = "own"
class Model(transformers.GraniteMoeHybridForCausalLM):
    config_class = Config
"""


def test_remote_code_runs_only_when_trusted(folder_of, tmp_path):
    auto_map = {"AutoConfig": "own.Config", "AutoModelForCausalLM": "own.Model"}
    known = edited(folder_of("granite"), tmp_path / "known", auto_map=auto_map)
    own = edited(known, tmp_path / "own", model_type="own")
    for folder in (known, own):
        Path(folder, "own.py").write_text(OWN_CODE.format(mark=str(tmp_path / "ran")))
    calls = opened(known)
    with pytest.raises(Fault, match=r"trainer\.trustRemoteCode = true"):
        calls.measure(own, False)
    assert not (tmp_path / "ran").exists()
    assert calls.measure(own, True) == calls.measure(known, False)
    assert calls.open(own, True, "float32")["abilities"]["tree"]
    assert (tmp_path / "ran").exists()


def test_each_allocators_failure_is_known():
    with pytest.raises(RuntimeError) as failure:
        torch.empty(2**60, dtype=torch.uint8)
    assert is_out_of_memory(failure.value)
    assert Calls().answer("states", {"rows": []})["error"]["code"] == "torch_failed"


@pytest.mark.skipif(not torch.cuda.is_available(), reason="only a GPU refuses memory and goes on")
def test_a_full_gpu_costs_the_call_alone(folder_of, tmp_path):
    calls = opened(folder_of("gpt-oss"))
    before = score(calls)
    rows = [[n // 256, n % 256] + [1] * 2000 for n in range(4096)]
    asked = {"purpose": "backward", "temperature": 1, "plain_too": False, "recompute": False}
    assert calls.answer("score", {"rows": rows, "scored": [[2001]] * 4096, **asked})["error"]["code"] == "out_of_memory"
    calls.save(str(tmp_path), with_reference=True)
    assert score(calls).equal(before)
