"""Writes weights as folders that PEFT, transformers and inference engines load."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import peft
import transformers
from safetensors import safe_open

from .weights import Weights, flush, write_tensors

PREFIX = "base_model.model."


def stored_names(model_folder: Path) -> dict[str, str]:
    """transformers loads the text half of some multimodal models alone, under shorter names. Gives the files' own."""
    names: list[str] = []
    for path in model_folder.glob("*.safetensors"):
        with safe_open(path, "pt") as file:
            names += [name.removesuffix(".weight") for name in file.keys()]  # noqa: SIM118
    return {PREFIX + name.replace("language_model.", ""): PREFIX + name for name in names}


def write_adapter(
    model: Any, weights: Weights, folder: Path, base: str, revision: str | None, renamed: dict[str, str]
) -> None:
    """`renamed` gives other names for the adapted modules."""
    folder.mkdir(parents=True, exist_ok=True)
    parts = {name.rpartition(".lora_"): each for name, each in weights.masters.items()}
    tensors = {renamed.get(module, module) + "".join(rest): each for (module, *rest), each in parts.items()}
    write_tensors(folder / "adapter_model.safetensors", tensors)
    config = replace(model.peft_config["default"], base_model_name_or_path=base, revision=revision, inference_mode=True)
    config.save_pretrained(str(folder))
    flush(folder / "adapter_config.json")


def write_model(model: Any, folder: Path) -> None:
    """Folds any adapter in, after which the model is of no further use."""
    whole = model.merge_and_unload() if isinstance(model, peft.PeftModel) else model
    # transformers refuses to save some generation configs that it loads. The parent copies the original.
    whole.generation_config = transformers.GenerationConfig()
    whole.save_pretrained(folder)
    (folder / "generation_config.json").unlink(missing_ok=True)
    for path in folder.iterdir():
        flush(path)
