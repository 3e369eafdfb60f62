"""What transformers and PEFT make of a model folder."""

import json
from functools import cache
from pathlib import Path

import torch
from peft import AutoPeftModelForCausalLM
from safetensors.torch import save_file
from transformers import (
    AutoConfig,
    AutoModelForCausalLM,
    AutoTokenizer,
    GPT2Tokenizer,
    PreTrainedTokenizerBase,
    PreTrainedTokenizerFast,
)

Messages = list[dict[str, str]]


def make_model(folder: str, tokenizer: str, config: dict[str, object], dtype: str, hub_style: bool) -> None:
    """Saves a random model in shards. `hub_style` keeps the files as transformers 4 wrote them."""
    torch.manual_seed(0)
    model = AutoModelForCausalLM.from_config(AutoConfig.for_model(**json.loads(json.dumps(config))))
    # The usual start, with biases of 0, gains of 1 and tiny matrices, would hide a fault in any of them.
    for name, weight in model.named_parameters():
        mean, spread = (1, 0.3) if "norm" in name else (0, 0.5 if weight.ndim == 1 else 1.5 / weight.shape[1] ** 0.5)
        torch.nn.init.normal_(weight, mean, spread)
    model.to(getattr(torch, dtype)).save_pretrained(folder, max_shard_size="30KB")
    if hub_style:
        hub_config = {**config, "architectures": [type(model).__name__], "torch_dtype": dtype}
        Path(folder, "config.json").write_text(json.dumps(hub_config))
        for name in ["tokenizer.json", "tokenizer_config.json"]:
            Path(folder, name).write_bytes(Path(tokenizer, name).read_bytes())
    else:
        AutoTokenizer.from_pretrained(tokenizer).save_pretrained(folder)


@cache
def tokenizer_of(folder: str) -> PreTrainedTokenizerBase:
    tokenizer = AutoTokenizer.from_pretrained(folder)
    # That class puts GPT-2's pre-tokenizer in place of the file's, and so loses SmolLM2's splitting of digits.
    return PreTrainedTokenizerFast.from_pretrained(folder) if isinstance(tokenizer, GPT2Tokenizer) else tokenizer


def load(folder: str) -> torch.nn.Module:
    """Fails on a missing or unused weight, where transformers would only warn."""
    if Path(folder, "adapter_config.json").exists():
        return AutoPeftModelForCausalLM.from_pretrained(folder, dtype=torch.float32)
    model, report = AutoModelForCausalLM.from_pretrained(folder, dtype=torch.float32, output_loading_info=True)
    assert not any(report.values()), report
    return model


def chat_ids(folder: str, chats: list[Messages]) -> list[list[int]]:
    return tokenizer_of(folder).apply_chat_template(chats, add_generation_prompt=True, return_dict=False)


def tool_chat_ids(folder: str, chats: list[list[dict]], tools: str) -> list[list[int]]:
    """`tools` is JSON text, and the calls' arguments are too, so that Python reads their numbers itself."""
    for call in (call for chat in chats for message in chat for call in message.get("tool_calls", [])):
        call["function"]["arguments"] = json.loads(call["function"]["arguments"])
    return tokenizer_of(folder).apply_chat_template(
        chats, tools=json.loads(tools), add_generation_prompt=True, return_dict=False
    )


def text_ids(folder: str, texts: list[str]) -> list[list[int]]:
    return tokenizer_of(folder)(texts, add_special_tokens=False)["input_ids"]


@torch.no_grad()
def logits(folder: str, tokens: list[int], out: str) -> None:
    """Writes [tokens, vocabulary] to the safetensors file `out`."""
    save_file({"logits": load(folder)(torch.tensor([tokens])).logits[0]}, out)


@torch.no_grad()
def bfloat16_logits(folder: str, tokens: list[int], out: str) -> None:
    model = AutoModelForCausalLM.from_pretrained(folder, dtype=torch.bfloat16)
    save_file({"logits": model(torch.tensor([tokens])).logits[0].float()}, out)


def greedy(folder: str, messages: Messages, max_tokens: int) -> dict[str, object]:
    model, prompt = load(folder), torch.tensor(chat_ids(folder, [messages]))
    output = model.generate(prompt, attention_mask=torch.ones_like(prompt), do_sample=False, max_new_tokens=max_tokens)
    tokens = output[0, prompt.shape[1] :].tolist()
    stopped = torch.isin(output[0, -1], torch.tensor(model.generation_config.eos_token_id))
    return {"tokens": tokens, "text": tokenizer_of(folder).decode(tokens[:-1] if stopped else tokens)}
