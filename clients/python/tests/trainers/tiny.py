"""A model with so few words that, untrained, it is right about one time in four."""

import json
from itertools import groupby

import torch
from tokenizers import Regex, Tokenizer, models, pre_tokenizers
from transformers import LlamaConfig, LlamaForCausalLM, PreTrainedTokenizerFast

WORDS = ["<pad>", "<|im_start|>", "<|im_end|>", "<unk>", "user", "assistant", "\n", "\\boxed{1}", "\\boxed{2}", "so"]
END = WORDS.index("<|im_end|>")
TEMPLATE = (
    "{% for m in messages %}<|im_start|>{{ m.role + '\\n' + m.content }}<|im_end|>{{ '\\n' }}{% endfor %}"
    "{% if add_generation_prompt %}<|im_start|>assistant{{ '\\n' }}{% endif %}"
)


def save_model(path):
    words = Tokenizer(models.WordLevel({word: n for n, word in enumerate(WORDS)}, unk_token="<unk>"))
    words.pre_tokenizer = pre_tokenizers.Split(Regex(r"[^ \n]+|\n"), "removed", invert=True)
    words.add_special_tokens(["<|im_start|>"])
    special = {"pad_token": "<pad>", "eos_token": "<|im_end|>", "unk_token": "<unk>"}
    PreTrainedTokenizerFast(tokenizer_object=words, chat_template=TEMPLATE, **special).save_pretrained(path)
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2}
    config = LlamaConfig(vocab_size=len(WORDS), pad_token_id=0, bos_token_id=None, eos_token_id=END, **sizes)
    LlamaForCausalLM(config).save_pretrained(path)


def row(answer, words=1):
    """The question's length tells a test which problem a row of tokens is on."""
    problem = json.dumps({"env": "math", "answer": answer})
    return {"prompt": [{"role": "user", "content": " ".join(["so"] * words)}], "verk_problem": problem}


def attempts_of(values, mask):
    runs = groupby(zip(values, mask, strict=True), key=lambda pair: pair[1])
    return [[value for value, _ in run] for sampled, run in runs if sampled]


def regrade(client, problem, ids, mask):
    """A trajectory's verdicts from its tokens alone."""
    texts = [" ".join(WORDS[token] for token in attempt) for attempt in attempts_of(ids, mask)]
    return [int(result.correct) for result in client.verify((problem, text) for text in texts)] or None


def on_tokens(advantages, mask):
    """Written apart from `verk.trajectory.spread`, which it checks."""
    attempt, values = -1, []
    for t, sampled in enumerate(mask):
        attempt += bool(sampled and (t == 0 or not mask[t - 1]))
        values.append(advantages[attempt] if sampled else 0)
    return values
