"""Small random models, saved as their publishers save the real ones. `tiny.py FOLDER NAME...` writes some."""

import sys
from pathlib import Path

import torch
import transformers

SIZES = {
    "vocab_size": 264,
    "hidden_size": 32,
    "intermediate_size": 48,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
    "num_key_value_heads": 2,
    "max_position_embeddings": 2048,
    "initializer_range": 0.2,
    "pad_token_id": 257,
    "bos_token_id": 258,
    "eos_token_id": 259,
}
# The window is longer than the rows that the probe compares, and shorter than the tests' rows.
SLIDING = {"sliding_window": 16, "layer_types": ["sliding_attention", "full_attention"]}
MAMBA = {"mamba_n_heads": 4, "mamba_d_head": 16, "mamba_d_state": 8, "mamba_chunk_size": 16}
GRANITE = {**SIZES, **MAMBA, "num_local_experts": 0, "shared_intermediate_size": 48, "logits_scaling": 4}
TOWER = {"hidden_size": 16, "intermediate_size": 16}

CONFIGS = {
    "granite": (
        "granitemoehybrid",
        {
            **GRANITE,
            "layer_types": ["attention"] * 2,
            "position_embedding_type": "rope",
            "tie_word_embeddings": True,
            "attention_dropout": 0.5,
        },
    ),
    "qwen3.5": (
        "qwen3_5",
        {
            "text_config": {
                **SIZES,
                "head_dim": 32,
                "layer_types": ["linear_attention", "full_attention"],
                **{"linear_key_head_dim": 8, "linear_value_head_dim": 8},
                **{"linear_num_key_heads": 2, "linear_num_value_heads": 4},
            },
            "vision_config": {**TOWER, "depth": 1, "num_heads": 2, "out_hidden_size": 32},
        },
    ),
    "gemma4": (
        "gemma4",
        {
            "text_config": {
                **SIZES,
                **SLIDING,
                **{"num_hidden_layers": 4, "layer_types": SLIDING["layer_types"] * 2, "num_kv_shared_layers": 2},
                **{"head_dim": 8, "global_head_dim": 16, "final_logit_softcapping": 3.0},
                **{"vocab_size_per_layer_input": 264, "hidden_size_per_layer_input": 8},
            },
            "vision_config": {
                **TOWER,
                **{"num_hidden_layers": 1, "num_attention_heads": 2, "num_key_value_heads": 2, "head_dim": 8},
                "position_embedding_size": 16,
            },
        },
    ),
    "lfm2": ("lfm2", {**SIZES, "layer_types": ["conv", "full_attention"], "block_multiple_of": 8}),
    "gpt-oss": ("gpt_oss", {**SIZES, **SLIDING, "head_dim": 8, "num_local_experts": 4, "num_experts_per_tok": 2}),
    # Those from here on are left to the heavy suite.
    "granite-h": ("granitemoehybrid", {**GRANITE, "layer_types": ["mamba", "attention"]}),
    "gemma2": ("gemma2", {**SIZES, **SLIDING, "head_dim": 8, "attn_logit_softcapping": 2.0}),
    "gemma3": ("gemma3_text", {**SIZES, **SLIDING, "head_dim": 8}),
    "mistral": ("mistral", {**SIZES, "sliding_window": 16}),
    "qwen3-moe": ("qwen3_moe", {**SIZES, "num_experts": 4, "num_experts_per_tok": 2, "moe_intermediate_size": 16}),
    "phi3": ("phi3", SIZES),
    "gpt2": ("gpt2", {"vocab_size": 264, "n_embd": 32, "n_layer": 2, "n_head": 4, "initializer_range": 0.2}),
    "bloom": ("bloom", {"vocab_size": 264, "hidden_size": 32, "n_layer": 2, "n_head": 4, "initializer_range": 0.2}),
    "mamba": ("mamba", {"vocab_size": 264, "hidden_size": 32, "num_hidden_layers": 2, "state_size": 4}),
}


def write_tiny(folder, name):
    kind, settings = CONFIGS[name]
    is_multimodal = "text_config" in settings
    loader = transformers.AutoModelForImageTextToText if is_multimodal else transformers.AutoModelForCausalLM
    torch.manual_seed(0)
    model = loader.from_config(transformers.AutoConfig.for_model(kind, **settings))
    # Sampling must not take these up.
    model.generation_config.update(do_sample=True, top_k=1, repetition_penalty=5.0)
    model.to(torch.bfloat16).save_pretrained(folder, max_shard_size="40KB")
    return str(folder)


if __name__ == "__main__":
    for name in sys.argv[2:]:
        write_tiny(Path(sys.argv[1], name), name)
