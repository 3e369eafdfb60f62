import random

import torch

from verk_torch.calls import Calls

LORA = {"rank": 4, "alpha": 8, "targets": ["all-linear"], "seed": 1}
ADAMW = {"learning_rate": 0.003, "betas": [0.9, 0.95], "weight_decay": 0.01, "max_norm": 1}


def tokens(seed, count):
    return random.Random(seed).choices(range(256), k=count)


PROMPT = tokens(0, 30)
# A group, with a repeat, a row that is a prefix of another, and a row of another group.
ROWS = [*(PROMPT + tokens(seed, count) for seed, count in [(1, 9), (2, 20), (1, 9), (2, 4), (3, 6)]), tokens(4, 33)]
SCORED = [list(range(30, len(row))) for row in ROWS]


def opened(path, precision="float32", lora=LORA, **more):
    """On the GPU if there is one."""
    calls = Calls()
    calls.start(threads=1)
    calls.open(path, False, precision, lora, **more)
    if not more:
        calls.make_trainable()
        calls.freeze_reference()
    return calls


def score(calls, purpose="policy", rows=ROWS, scored=SCORED, temperature=0.7, recompute=False):
    return torch.tensor(calls.score(rows, scored, purpose, temperature, False, recompute)[0])


def raise_rows(calls):
    calls.backward([-1.0] * len(score(calls, "backward", recompute=True)))
    return calls.step(**ADAMW)


def plain_log_probs(model, rows=ROWS, scored=SCORED, temperature=0.7):
    """By transformers alone: a row at a time, with all of its logits."""
    found = []
    for row, places in zip(rows, scored, strict=True):
        logits = model(input_ids=torch.tensor([row], device=model.device), use_cache=False).logits[0].float()
        found.append((logits / temperature).log_softmax(1)[[at - 1 for at in places], [row[at] for at in places]])
    return torch.cat(found).cpu()


def request(context, seed, max_tokens=20, stop_tokens=()):
    return {"context": context, "seed": seed, "stop_tokens": list(stop_tokens), "max_tokens": max_tokens}


def truncation(temperature=0.7, top_k=0, top_p=1):
    return {"temperature": temperature, "top_k": top_k, "top_p": top_p}
