"""Any causal model of transformers, in two halves: tokens to hidden states, and hidden states to logits."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint
from transformers.modeling_layers import GradientCheckpointingLayer

from .fault import Fault


@contextmanager
def forward_replaced(module: nn.Module, forward: Callable[..., Any]) -> Iterator[None]:
    original = module.forward
    module.forward = forward
    try:
        yield
    finally:
        module.forward = original


class Network:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.config = model.config.get_text_config()
        self.head = model.get_output_embeddings()
        self.device = model.device
        self.dtype = model.dtype
        parameters = inspect.signature(model.forward).parameters
        self.cache_name = next((name for name in ("cache", "cache_params") if name in parameters), "past_key_values")
        self.token = self.tensor([[0]])
        seen: list[Any] = []
        with torch.no_grad(), model.base_model.register_forward_hook(lambda *call: seen.append(call[-1])):
            logits = model(input_ids=self.token, use_cache=False).logits
        self.vocabulary_size: int = logits.shape[-1]
        self.idle_output = seen[0] if seen else None

    def tensor(self, values: Any) -> Tensor:
        return torch.tensor(values, device=self.device)

    def hidden(self, cache: Any = None, recompute: bool = False, **inputs: Any) -> tuple[Tensor, Any]:
        """Gives what the head would read, [rows, tokens, width], and the cache. The head itself is given no token."""
        seen: list[Tensor] = []

        def intercept(_head: nn.Module, arguments: tuple[Tensor]) -> Tensor:
            seen.append(arguments[0])
            return arguments[0][:, :0]

        with ExitStack() as stack:
            stack.enter_context(self.head.register_forward_pre_hook(intercept))
            # transformers' own recomputation needs training mode, which also turns dropout on.
            for layer in self.model.modules() if recompute else []:
                if isinstance(layer, GradientCheckpointingLayer):
                    stack.enter_context(
                        forward_replaced(layer, partial(checkpoint, layer.forward, use_reentrant=False))
                    )
            output = self.model(**{"use_cache": False, self.cache_name: cache, **inputs})
        if not seen:
            raise Fault("bad_model", f"{type(self.model).__name__} does not call its output layer, as verk needs")
        return seen[0], output.get(self.cache_name)

    def logits(self, hidden: Tensor) -> Tensor:
        """[n, width] to [n, vocabulary]. The model's own `forward` does it, since some scale or cap their logits."""
        with (
            self.head.register_forward_pre_hook(lambda *_: hidden[None]),
            forward_replaced(self.model.base_model, lambda *_, **__: self.idle_output),
        ):
            return self.model(input_ids=self.token, use_cache=False).logits[0].float()
