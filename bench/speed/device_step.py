"""`python bench/speed/device_step.py`: times the PyTorch trainer's calls on random weights of Qwen3-4B's shape.

It needs no Node and no download. The rows have the lengths of the paper's MATH run, and LoRA has rank 16.
"""

import argparse
import random
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
import transformers

sys.path.insert(0, str(Path(__file__).parents[2] / "torch-trainer"))
from verk_torch.calls import Calls

SHAPE = {"hidden_size": 2560, "intermediate_size": 9728, "num_attention_heads": 32, "num_key_value_heads": 8}
PROMPT_TOKENS = 100
GROUP_SIZE = 16
# With `fitBatches`, a card of 80 GB gets batches of this many samples, and passes of up to 4,096 tokens.
BATCH_SAMPLES = 128
PASS_TOKENS = 4096


def tokens(count: int) -> list[int]:
    return random.choices(range(150_000), k=count)


def opened(layers: int) -> Calls:
    calls = Calls()
    device = calls.start()["device"]
    print(f"{device['name']}, PyTorch {torch.__version__}, transformers {transformers.__version__}")
    config = transformers.Qwen3Config(num_hidden_layers=layers, tie_word_embeddings=True, **SHAPE)
    with tempfile.TemporaryDirectory() as folder:
        with torch.device(device["type"]):
            transformers.AutoModelForCausalLM.from_config(config, dtype=torch.bfloat16).save_pretrained(folder)
        calls.open(folder, False, "bfloat16", {"rank": 16, "alpha": 32, "targets": ["all-linear"], "seed": 0})
    calls.make_trainable()
    calls.freeze_reference()
    return calls


def report(name: str, count: int, work: Callable[[], object]) -> None:
    started = time.perf_counter()
    work()
    peak = ""
    if torch.cuda.is_available():
        torch.cuda.synchronize()
        peak = f", peak {torch.cuda.max_memory_allocated() / 1e9:.1f} GB"
        torch.cuda.reset_peak_memory_stats()
    seconds = time.perf_counter() - started
    print(f"{name}: {count} tokens in {seconds:.1f} s, {count / seconds:.0f} a second{peak}", flush=True)


def sample(calls: Calls, length: int) -> None:
    prompts = [tokens(PROMPT_TOKENS) for _ in range(BATCH_SAMPLES // GROUP_SIZE)] * GROUP_SIZE
    requests = [{"context": row, "seed": n, "stop_tokens": [], "max_tokens": length} for n, row in enumerate(prompts)]
    calls.sample(requests, {"temperature": 1, "top_k": 0, "top_p": 1})


def update(calls: Calls, passes: int, row_count: int, length: int) -> None:
    for _ in range(passes):
        prompt = tokens(PROMPT_TOKENS)
        rows = [prompt + tokens(length) for _ in range(row_count)]
        scored = [list(range(PROMPT_TOKENS, len(row))) for row in rows]
        calls.score(rows, scored, "reference", 1, False, False)
        count = len(calls.score(rows, scored, "backward", 1, False, True)[0])
        calls.backward([1 / count] * count)
    calls.step(1e-5, [0.9, 0.95], 0, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layers", type=int, default=36)
    parser.add_argument("--attempt-tokens", type=int, default=512)
    parser.add_argument("--passes", type=int, default=8)
    flags = parser.parse_args()
    calls = opened(flags.layers)
    length = flags.attempt_tokens * 3 // 2
    row_count = min(GROUP_SIZE, (PASS_TOKENS - PROMPT_TOKENS) // length)
    sample(calls, 2)
    update(calls, 1, row_count, length)
    report("sampling", BATCH_SAMPLES * flags.attempt_tokens, partial(sample, calls, flags.attempt_tokens))
    trained = flags.passes * row_count * length
    report("update, with its reference pass", trained, partial(update, calls, flags.passes, row_count, length))


if __name__ == "__main__":
    main()
