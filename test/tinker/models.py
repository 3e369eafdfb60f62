"""The Python side of the tests against SkyRL: a random Qwen3.5, and PEFT's reading of an export."""

import json
import sys

import torch
import transformers as hf


def write_qwen(folder: str) -> None:
    """Replaces the weights and config in `folder`, and keeps its tokenizer."""
    text = {
        "vocab_size": 302,
        "hidden_size": 32,
        "intermediate_size": 64,
        "num_hidden_layers": 2,
        "head_dim": 16,
        "num_attention_heads": 2,
        "num_key_value_heads": 2,
        "layer_types": ["linear_attention", "full_attention"],
        "linear_key_head_dim": 8,
        "linear_value_head_dim": 8,
        "linear_num_key_heads": 2,
        "linear_num_value_heads": 2,
        "dtype": "float32",
        "initializer_range": 0.1,
    }
    vision = {"depth": 1, "hidden_size": 16, "intermediate_size": 16, "num_heads": 2, "out_hidden_size": 32}
    torch.manual_seed(0)
    config = hf.Qwen3_5Config(text_config=text, vision_config=vision, tie_word_embeddings=False, dtype="float32")
    hf.Qwen3_5ForConditionalGeneration(config).save_pretrained(folder)


def score(folder: str, tokens: str) -> None:
    import peft

    ids = torch.tensor([json.loads(tokens)])
    model = peft.AutoPeftModelForCausalLM.from_pretrained(folder, dtype=torch.float32)
    log_probs = model(ids).logits[0, :-1].log_softmax(-1)
    print(json.dumps(log_probs.gather(1, ids[0, 1:, None])[:, 0].tolist()))


{"qwen": write_qwen, "score": score}[sys.argv[1]](*sys.argv[2:])
