"""Reads a model's folder with transformers, and gives it an adapter with PEFT."""

import warnings
from typing import Any

import peft
import torch
import transformers
from torch import nn
from transformers.pytorch_utils import Conv1D

from .fault import Fault

ALL_LINEAR = "all-linear"


def read_config(path: str, trust: bool) -> tuple[Any, Any]:
    """Gives the model's config, and the class that loads it."""
    written, _ = transformers.PreTrainedConfig.get_config_dict(path)
    kind = written.get("model_type")
    if kind not in transformers.CONFIG_MAPPING and not (trust and "auto_map" in written):
        advice = "its folder brings code for it, which verk runs only with trainer.trustRemoteCode = true"
        why = advice if "auto_map" in written else "a newer one may have it, in the Python that VERK_PYTHON names"
        raise Fault("bad_model", f"{path}: transformers {transformers.__version__} has no model_type {kind}; {why}")
    config = transformers.AutoConfig.from_pretrained(path, trust_remote_code=trust)
    if written.get("quantization_config", {}).get("quant_method") in ("mxfp4", "fp8"):
        # Their kernels have no backward pass.
        config.quantization_config["dequantize"] = True
    if not config.is_encoder_decoder:
        if type(config) in transformers.MODEL_FOR_CAUSAL_LM_MAPPING or (trust and "auto_map" in written):
            return config, transformers.AutoModelForCausalLM
        if type(config) in transformers.MODEL_FOR_IMAGE_TEXT_TO_TEXT_MAPPING:
            return config, transformers.AutoModelForImageTextToText
    raise Fault("bad_model", f"{path}: {kind} is not a causal language model")


def empty_model(path: str, trust: bool) -> Any:
    """The model's shapes, for which no weight is read."""
    config, loader = read_config(path, trust)
    with torch.device("meta"):
        return loader.from_config(config, trust_remote_code=trust)


def load_model(path: str, trust: bool, device: str, precision: str) -> Any:
    """The model stays in evaluation mode, even while it trains: with dropout, a ratio would not start at 1."""
    config, loader = read_config(path, trust)
    options = {"dtype": getattr(torch, precision), "device_map": device, "trust_remote_code": trust}
    model, report = loader.from_pretrained(
        path, config=config, use_safetensors=True, output_loading_info=True, ignore_mismatched_sizes=True, **options
    )
    # transformers would fill these with random values.
    if lacking := sorted({*report["missing_keys"], *(name for name, *_ in report["mismatched_keys"])}):
        raise Fault("bad_model", f"{path}: its weights have no {lacking[0]} of the shape that config.json describes")
    return model.eval().requires_grad_(False)


def text_modules(model: Any) -> set[nn.Module]:
    """Leaves out the towers that read images and sound."""
    decoder = model.get_decoder()
    return {*(decoder if model.get_input_embeddings() in decoder.modules() else model).modules()}


def trained_weights(model: Any) -> dict[str, nn.Parameter]:
    """The adapter's weights under the names of PEFT's files, or without an adapter all that text passes through."""
    if not isinstance(model, peft.PeftModel):
        for module in (*text_modules(model), model.get_output_embeddings()):
            for parameter in module.parameters(recurse=False):
                parameter.requires_grad_(parameter.is_floating_point())
    return {name.replace(".default.", "."): each for name, each in model.named_parameters() if each.requires_grad}


def lora_targets(model: Any, wanted: list[str]) -> list[str]:
    """The whole names of the linear layers that `wanted` names by their last part."""
    inside = text_modules(model) - {model.get_output_embeddings()}
    # Mamba's mixers, which have a `D`, may read these layers' weights without calling them.
    inside -= {getattr(each, name, None) for each in inside if hasattr(each, "D") for name in ("out_proj", "dt_proj")}
    linear = [name for name, each in model.named_modules() if each in inside and isinstance(each, nn.Linear | Conv1D)]
    known = sorted({last_part(name) for name in linear})
    if unknown := [name for name in wanted if name not in (*known, ALL_LINEAR)]:
        raise Fault("bad_config", f"lora.targets: this model has no {unknown[0]}; it has {', '.join(known)}")
    return [name for name in linear if ALL_LINEAR in wanted or last_part(name) in wanted]


def last_part(name: str) -> str:
    return name.rpartition(".")[2]


def with_new_adapter(model: Any, rank: int, alpha: float, targets: list[str], seed: int) -> Any:
    names = lora_targets(model, targets)
    short = sorted({last_part(name) for name in names})
    # Engines expect short names, but those can match a tower's layers too.
    is_exact = sum(last_part(name) in short for name, _ in model.named_modules()) == len(names)
    config = peft.LoraConfig(
        task_type="CAUSAL_LM", r=rank, lora_alpha=alpha, target_modules=short if is_exact else names
    )
    torch.manual_seed(seed)
    return peft.get_peft_model(model, config, autocast_adapter_dtype=False).eval()


def with_saved_adapter(model: Any, folder: str) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*missing adapter keys")
        try:
            return peft.PeftModel.from_pretrained(model, folder).eval()
        except (UserWarning, ValueError, RuntimeError) as error:
            raise Fault("bad_model", f"{folder}: it is no adapter of this base model: {str(error)[:300]}") from error
