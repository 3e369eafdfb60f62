"""What the parent can ask for. learner/trainers/torch/calls.ts describes each call."""

import hashlib
import math
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import peft
import torch
import transformers

from . import export, loading, sampling
from .device import choose_device, is_out_of_memory
from .fault import Fault
from .layouts import Rows
from .network import Network
from .prefix_store import PrefixStore
from .probe import probe
from .scoring import Pass, states_at
from .weights import Weights, read_into

Json = dict[str, Any]


class Calls:
    def __init__(self) -> None:
        self.is_cancelled: Callable[[], bool] = lambda: False
        self.pending: Pass | None = None
        self.store: PrefixStore | None = None
        self.keeps_states = False
        self.sampled_states: dict[tuple[int, ...], torch.Tensor] = {}
        transformers.logging.disable_progress_bar()

    def answer(self, name: str, arguments: Json) -> Json:
        try:
            if self.is_cancelled():
                raise Fault("cancelled", "the call was cancelled")
            return {"result": getattr(self, name)(**arguments)}
        except Fault as fault:
            return {"error": {"code": fault.code, "message": str(fault)}}
        except Exception as error:
            if is_out_of_memory(error):
                return {"error": {"code": "out_of_memory", "message": ". ".join(str(error).split(". ")[:2])}}
            place = traceback.extract_tb(error.__traceback__)[-1]
            message = f"{type(error).__name__}: {error} (at {place.filename}:{place.lineno})"
            return {"error": {"code": "torch_failed", "message": message}}

    def start(self, gpu: bool | None = None, threads: int | None = None) -> Json:
        self.device = choose_device(gpu, threads)
        versions = {library.__name__: str(library.__version__) for library in (torch, transformers, peft)}
        return {"device": asdict(self.device), "versions": versions}

    def measure(self, path: str, trust: bool, lora: Json | None = None) -> Json:
        model = loading.empty_model(path, trust)
        config = model.config.get_text_config()
        trained = total = model.num_parameters()
        if lora:
            targets = loading.lora_targets(model, lora["targets"])
            trained = lora["rank"] * sum(sum(model.get_submodule(name).weight.shape) for name in targets)
        linear = [(name, each) for name, each in model.named_modules() if name.endswith(("k_proj", "v_proj"))]
        layers, width = config.num_hidden_layers, model.get_output_embeddings().weight.shape[1]
        cached = sum(getattr(each, "out_features", 0) for _, each in linear) or 2 * layers * width
        return {"parameters": total, "trained": trained, "layers": layers, "width": width, "cached": cached}

    def open(
        self, path: str, trust: bool, precision: str, lora: Json | None = None, adapter: str | None = None
    ) -> Json:
        self.path = path
        self.model = base = loading.load_model(path, trust, self.device.type, precision)
        if adapter:
            self.model = loading.with_saved_adapter(base, adapter)
        elif lora:
            self.model = loading.with_new_adapter(base, **lora)
        self.network = Network(base)
        self.abilities = probe(self.network)
        return {
            "vocabulary_size": self.network.vocabulary_size,
            "max_positions": getattr(self.network.config, "max_position_embeddings", None),
            "width": self.network.head.weight.shape[1],
            "loader": loading.read_config(path, trust)[1].__name__,
            "abilities": asdict(self.abilities),
        }

    def make_trainable(self) -> None:
        self.weights = Weights(loading.trained_weights(self.model))

    def fingerprint(self) -> str:
        scales = [getattr(each, "lora_alpha", None) for each in getattr(self.model, "peft_config", {}).values()]
        digest = hashlib.sha256(str(scales).encode())
        for parameter in self.model.parameters():
            values = parameter.detach().flatten()
            digest.update(values[:: len(values) // 4096 + 1].float().cpu().numpy().tobytes())
        return digest.hexdigest()[:16]

    def remember(self, cache_bytes: float, states: bool) -> None:
        self.store = PrefixStore(cache_bytes) if cache_bytes and self.abilities.store else None
        self.keeps_states = states

    def forget(self, states_too: bool = True) -> None:
        if self.store:
            self.store.clear()
        if states_too:
            self.sampled_states.clear()

    def sample(self, requests: list[Json], truncation: Json) -> list[Json]:
        samples = [sampling.Sample(**request) for request in requests]
        how = sampling.Truncation(**truncation)
        try:
            sampling.sample(self.network, self.abilities, samples, how, self.is_cancelled, self.store)
        except (RuntimeError, MemoryError):
            # The store may be half written.
            self.forget()
            raise
        if self.keeps_states:
            self.sampled_states.update({tuple(each.context): each.state for each in samples if each.state is not None})
        return [{"tokens": each.tokens, "log_probs": each.log_probs} for each in samples]

    def score(
        self, rows: Rows, scored: Rows, purpose: str, temperature: float, plain_too: bool, recompute: bool
    ) -> list[list[float]]:
        learns = purpose == "backward"
        with torch.set_grad_enabled(learns), self.weights.as_reference() if purpose == "reference" else nullcontext():
            done = Pass(self.network, self.abilities, rows, scored, temperature, recompute and learns)
            scores = done.scores(plain_too)
        if learns:
            self.pending = done
        return scores

    def backward(self, gradients: list[float | None]) -> None:
        done, self.pending = self.pending, None
        assert done, "no pass is waiting for its gradient"
        # JSON writes a number that is not finite as null.
        done.backward([math.nan if each is None else each for each in gradients])

    def states(self, rows: Rows) -> list[list[float]]:
        known = dict(self.sampled_states)
        if missing := [row for row in rows if tuple(row) not in known]:
            with torch.no_grad():
                found = states_at(self.network, self.abilities, missing, [[len(row) - 1] for row in missing])
            known.update(zip(map(tuple, missing), found, strict=True))
        states = torch.stack([known[tuple(row)] for row in rows])
        if not states.isfinite().all():
            raise Fault("non_finite", "the policy's hidden states are not finite")
        return list(states.float().tolist())

    def step(self, learning_rate: float, betas: list[float], weight_decay: float, max_norm: float) -> float | None:
        self.forget()
        return self.weights.step(learning_rate, betas, weight_decay, max_norm)

    def freeze_reference(self) -> None:
        self.weights.freeze_reference()

    def save(self, folder: str, with_reference: bool) -> None:
        self.weights.save(Path(folder), with_reference)

    def load(self, folder: str, with_reference: bool, steps: int) -> None:
        self.forget()
        self.weights.load(Path(folder), with_reference, steps)

    def load_policy(self, folder: str) -> None:
        self.forget()
        trained = loading.trained_weights(self.model)
        if isinstance(self.model, peft.PeftModel):
            # With masters, so that an adapter is exported as it was saved.
            self.weights = Weights(trained)
            self.weights.load(Path(folder), with_reference=False, steps=0)
        else:
            read_into(Path(folder, "model.safetensors"), trained)

    def write_adapter(self, folder: str, reader: str, base: str, revision: str | None = None) -> None:
        renamed = export.stored_names(Path(self.path)) if reader == "engine" else {}
        export.write_adapter(self.model, self.weights, Path(folder), base, revision, renamed)

    def write_model(self, folder: str) -> None:
        export.write_model(self.model, Path(folder))

    def write_tiny_model(self, folder: str) -> None:
        torch.manual_seed(0)
        sizes = {"hidden_size": 64, "intermediate_size": 128, "num_attention_heads": 4, "num_key_value_heads": 2}
        config = transformers.LlamaConfig(vocab_size=512, num_hidden_layers=2, **sizes)
        transformers.LlamaForCausalLM(config).save_pretrained(folder)
