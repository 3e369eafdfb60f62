"""Attention under a tree's mask, a block of queries at a time. A CPU's kernel would also compute all that is masked."""

from typing import Any

import torch
from torch import Tensor, nn
from transformers import AttentionInterface
from transformers.integrations.sdpa_attention import sdpa_attention_forward

BLOCK = 128


def with_blocks(mask: Tensor, allowed: Tensor) -> Tensor:
    """Notes on `mask`, [1, 1, queries, keys], the keys that each block sees. A mask without the note works too."""
    if mask.device.type == "cpu" and len(allowed) > BLOCK:
        seen = [block.any(0).nonzero()[:, 0] for block in allowed.split(BLOCK)]
        vars(mask)["blocks"] = [(keys, part[..., keys]) for keys, part in zip(seen, mask.split(BLOCK, 2), strict=True)]
    return mask


def attend(
    module: nn.Module, query: Tensor, key: Tensor, value: Tensor, attention_mask: Tensor | None, **options: Any
) -> Any:
    """Takes [rows, heads, tokens, size], and gives [rows, tokens, heads, size]."""
    blocks = getattr(attention_mask, "blocks", None)
    if blocks is None or options.get("position_bias") is not None:
        return sdpa_attention_forward(module, query, key, value, attention_mask, **options)
    parts = [
        sdpa_attention_forward(module, part, key.index_select(2, keys), value.index_select(2, keys), mask, **options)[0]
        for part, (keys, mask) in zip(query.split(BLOCK, 2), blocks, strict=True)
    ]
    return torch.cat(parts, 1), None


AttentionInterface.register("sdpa", attend)
