"""The CAL-GRPO loss in plain PyTorch: one row at a time, with autograd and no sharing of prefixes."""

from typing import TypedDict

import torch
from models import load
from peft import PeftModel, get_peft_model_state_dict
from safetensors.torch import save_file
from torch import Tensor
from torch.nn import Module


class Row(TypedDict):
    tokens: list[int]
    scored: list[int]
    advantages: list[float]


class Settings(TypedDict):
    temperature: float
    clip: float
    klCoefficient: float
    epochs: int
    learningRate: float
    betas: list[float]
    weightDecay: float
    maxGradientNorm: float


def trainable(folder: str, adapter: str | None) -> Module:
    return PeftModel.from_pretrained(load(folder), adapter, is_trainable=True) if adapter else load(folder)


def log_probs(model: Module, rows: list[Row], settings: Settings) -> Tensor:
    """[scored tokens of all rows]"""
    parts = []
    for row in rows:
        tokens, scored = torch.tensor(row["tokens"]), torch.tensor(row["scored"])
        logits = model(tokens[None]).logits[0, scored - 1] / settings["temperature"]
        parts.append(logits.log_softmax(-1).gather(1, tokens[scored, None])[:, 0])
    return torch.cat(parts)


@torch.no_grad()
def fixed_log_probs(model: Module, rows: list[Row], settings: Settings) -> tuple[Tensor, Tensor]:
    """Under the model as it is, and under its reference."""
    old = log_probs(model, rows, settings)
    if not isinstance(model, PeftModel):
        return old, old
    with model.disable_adapter():
        return old, log_probs(model, rows, settings)


def backward(model: Module, rows: list[Row], old: Tensor, reference: Tensor, settings: Settings) -> dict[str, float]:
    new = log_probs(model, rows, settings)
    advantages = torch.tensor([advantage for row in rows for advantage in row["advantages"]])
    ratio = (new - old).exp()
    plain = -advantages * ratio
    clipped = -advantages * ratio.clamp(1 - settings["clip"], 1 + settings["clip"])
    kl = (reference - new).exp() - (reference - new) - 1
    loss = (torch.maximum(plain, clipped) + settings["klCoefficient"] * kl).mean()
    loss.backward()
    return {"loss": loss.item(), "kl": kl.mean().item(), "clipShare": (clipped > plain).float().mean().item()}


def save(model: Module, tensors: dict[str, Tensor], out: str) -> None:
    """Under the names that the model's own files have."""
    save_file(get_peft_model_state_dict(model, tensors) if isinstance(model, PeftModel) else tensors, out)


def gradient(
    folder: str, adapter: str, old_adapter: str, rows: list[Row], settings: Settings, out: str
) -> dict[str, float]:
    """For rows that `old_adapter` sampled. Writes the gradient of `adapter` to `out`."""
    old, reference = fixed_log_probs(trainable(folder, old_adapter), rows, settings)
    model = trainable(folder, adapter)
    figures = backward(model, rows, old, reference, settings)
    save(model, {name: weight.grad for name, weight in model.named_parameters() if weight.requires_grad}, out)
    return figures


def train(folder: str, adapter: str | None, batches: list[list[Row]], settings: Settings, out: str) -> float:
    """An AdamW step for each batch of each epoch. Writes how far each weight moved, and gives the mean gradient norm."""
    model = trainable(folder, adapter)
    weights = {name: weight for name, weight in model.named_parameters() if weight.requires_grad}
    start = {name: weight.detach().clone() for name, weight in weights.items()}
    optimiser = torch.optim.AdamW(
        weights.values(), settings["learningRate"], tuple(settings["betas"]), weight_decay=settings["weightDecay"]
    )
    prepared = [(rows, *fixed_log_probs(model, rows, settings)) for rows in batches]
    norms = []
    for rows, old, reference in prepared * settings["epochs"]:
        optimiser.zero_grad()
        backward(model, rows, old, reference, settings)
        norms.append(torch.nn.utils.clip_grad_norm_(weights.values(), settings["maxGradientNorm"]).item())
        optimiser.step()
    save(model, {name: weight.detach() - start[name] for name, weight in weights.items()}, out)
    return sum(norms) / len(norms)
