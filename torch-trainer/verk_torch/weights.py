"""The weights that are trained, with their optimiser and the frozen reference. The files are as the own learner's."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor

from .fault import Fault

MOMENTS = {"mean": "exp_avg", "square": "exp_avg_sq"}


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def write_tensors(path: Path, tensors: Mapping[str, Tensor]) -> None:
    save_file({name: each.detach().cpu().contiguous() for name, each in tensors.items()}, path, {"format": "pt"})
    flush(path)


def read_into(path: Path, tensors: Mapping[str, Tensor]) -> None:
    with torch.no_grad(), safe_open(path, "pt") as file:
        stored = {name: file.get_slice(name).get_shape() for name in file.keys()}  # noqa: SIM118
        for name in sorted({*stored, *tensors}):
            if name not in tensors or stored.get(name) != list(tensors[name].shape):
                raise Fault("bad_run", f"{path}: it does not fit this model, at {name}")
        for name, tensor in tensors.items():
            tensor.copy_(file.get_tensor(name))


def add_gradient(master: Tensor, working: Tensor) -> None:
    master.grad = working.grad.float() if master.grad is None else master.grad.add_(working.grad)
    working.grad = None


class Weights:
    """The model computes with the working weights. In bfloat16, which would round a small update away, each has a
    master in float32 that takes the gradients and the steps."""

    def __init__(self, trained: dict[str, Tensor]) -> None:
        self.working = trained
        self.masters = dict(self.working)
        for name, working in self.working.items():
            if working.dtype != torch.float32:
                self.masters[name] = working.detach().float()
                working.register_post_accumulate_grad_hook(partial(add_gradient, self.masters[name]))
        self.reference: dict[str, Tensor] = {}
        self.reset_optimiser()

    def reset_optimiser(self) -> None:
        masters = list(self.masters.values())
        self.optimiser = torch.optim.AdamW(masters, eps=1e-8, fused=masters[0].is_cuda or None)
        self.optimiser.zero_grad()

    def step(self, learning_rate: float, betas: list[float], weight_decay: float, max_norm: float) -> float | None:
        """Gives the gradient's norm before clipping, or None if that is not finite, in which case nothing changes."""
        # A weight that no token reached steps too, so that one count of steps describes them all.
        for master in self.masters.values():
            if master.grad is None:
                master.grad = torch.zeros_like(master)
        norm = torch.nn.utils.clip_grad_norm_(self.masters.values(), max_norm or torch.inf)
        if norm.isfinite():
            settings = {"lr": learning_rate, "betas": tuple(map(float, betas)), "weight_decay": weight_decay}
            self.optimiser.param_groups[0].update(settings)
            self.optimiser.step()
            self.round_masters()
        self.optimiser.zero_grad()
        return float(norm) if norm.isfinite() else None

    def round_masters(self) -> None:
        for name, working in self.working.items():
            if working is not self.masters[name]:
                working.data.copy_(self.masters[name])

    def freeze_reference(self) -> None:
        self.reset_optimiser()
        self.reference = {name: each.detach().clone() for name, each in self.working.items()}

    @contextmanager
    def as_reference(self) -> Iterator[None]:
        def swap() -> None:
            for name, working in self.working.items():
                working.data, self.reference[name] = self.reference[name], working.data

        swap()
        try:
            yield
        finally:
            swap()

    def moments(self) -> dict[str, Tensor]:
        """Empty before the first step."""
        states = {name: self.optimiser.state.get(master) for name, master in self.masters.items()}
        return {f"{name}.{key}": state[own] for name, state in states.items() if state for key, own in MOMENTS.items()}

    def save(self, folder: Path, with_reference: bool) -> None:
        write_tensors(folder / "model.safetensors", self.masters)
        write_tensors(folder / "optimiser.safetensors", self.moments())
        if with_reference:
            write_tensors(folder / "reference.safetensors", self.reference)

    def load(self, folder: Path, with_reference: bool, steps: int) -> None:
        read_into(folder / "model.safetensors", self.masters)
        self.round_masters()
        if with_reference:
            read_into(folder / "reference.safetensors", self.reference)
        self.reset_optimiser()
        if steps == 0:
            return
        for master in self.masters.values():
            count = torch.tensor(float(steps), device=master.device if master.is_cuda else "cpu")
            self.optimiser.state[master] = {
                "step": count,
                **{own: torch.zeros_like(master) for own in MOMENTS.values()},
            }
        read_into(folder / "optimiser.safetensors", self.moments())
