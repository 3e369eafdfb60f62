"""Answers python.ts: a JSON line `{"name", "arguments"}` in, a JSON line `{"result"}` or `{"error"}` out."""

import json
import sys
import traceback

import torch
import transformers
from grpo import gradient, train
from models import bfloat16_logits, chat_ids, greedy, logits, make_model, text_ids, tool_chat_ids

FUNCTIONS = {
    f.__name__: f
    for f in [make_model, chat_ids, tool_chat_ids, text_ids, logits, bfloat16_logits, greedy, gradient, train]
}


def main() -> None:
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    torch.set_num_threads(1)
    # A library's print must not be taken for a reply.
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin.buffer:
        call = json.loads(line)
        try:
            reply = {"result": FUNCTIONS[call["name"]](**call["arguments"])}
        except Exception:  # noqa: BLE001 - the test that called is the one to fail
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
