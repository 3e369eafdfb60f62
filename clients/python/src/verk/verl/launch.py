"""`verk-verl`: verl's trainer, after checks that its workers could only log."""

import os
import sys
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import hydra
from omegaconf import OmegaConf
from verl.trainer import main_ppo
from verl.utils import hf_tokenizer
from verl.utils.fs import copy_to_local

from verk.chat import FeedbackTokens
from verk.client import Client
from verk.errors import VerkError, refuse_settings
from verk.verl.checks import check_config, check_room
from verk.verl.settings import settings_of

REQUIRED = ("data.train_files", "data.val_files", "algorithm.verk.edge_url")


def check_environment() -> None:
    """verl imports a class from TRL, if that is installed, which TRL 1.20 no longer has."""
    try:
        trl = version("trl")
    except PackageNotFoundError:
        return
    is_too_new = tuple(map(int, trl.split(".")[:2])) >= (1, 20)
    refuse_settings({f"verl cannot train beside trl {trl}: give verl and TRL an environment each": is_too_new})


def preflight(config: Any) -> None:
    refuse_settings({f"{key}: is required": OmegaConf.select(config, key) is None for key in REQUIRED})
    check_config(config)
    loaded = "verk.verl.plugin" in sys.modules
    # verl hides a plug-in's import error; this shows it.
    import_module("verk.verl.plugin")
    refuse_settings({"verl did not load verk: pip install it, and allow it in VERL_USE_EXTERNAL_PLUGINS": not loaded})

    model = config.actor_rollout_ref.model
    path = copy_to_local(model.tokenizer_path or model.path)
    tokenizer = hf_tokenizer(path, trust_remote_code=model.trust_remote_code)
    tokenizer.chat_template = model.custom_chat_template or tokenizer.chat_template
    check_room(config, FeedbackTokens(tokenizer, config.data.apply_chat_template_kwargs))

    # Resolved here, because Ray's workers on other nodes have other environment variables.
    config.algorithm.verk.edge_url = url = settings_of(config.algorithm).edge_url
    with Client(url) as client:
        # A Worker that is too old to give feedback lacks this route.
        client.prompts([{}])


@hydra.main(config_path="pkg://verk.verl.configs", config_name="math", version_base=None)
def main(config: Any) -> None:
    try:
        check_environment()
        preflight(config)
    except VerkError as error:
        sys.exit(f"verk-verl: {error}")
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    main_ppo.main(config)
