"""verk's from-scratch decoder in plain PyTorch, on the weights of one of its checkpoints."""

from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

NORM_EPSILON = 1e-6
ROPE_THETA = 10_000


def normalise(hidden: Tensor, gain: Tensor) -> Tensor:
    return functional.rms_norm(hidden, gain.shape, gain, NORM_EPSILON)


class Layer(nn.Module):
    def __init__(self, weights: dict[str, Tensor], index: int, heads: int) -> None:
        super().__init__()

        def stacked(*names: str) -> nn.Parameter:
            return nn.Parameter(torch.cat([weights[f"model.layers.{index}.{name}.weight"] for name in names]))

        self.heads = heads
        self.attention_gain = stacked("input_layernorm")
        self.attention_in = stacked("self_attn.q_proj", "self_attn.k_proj", "self_attn.v_proj")
        self.attention_out = stacked("self_attn.o_proj")
        self.mlp_gain = stacked("post_attention_layernorm")
        self.mlp_in = stacked("mlp.gate_proj", "mlp.up_proj")
        self.mlp_out = stacked("mlp.down_proj")

    def forward(self, hidden: Tensor, rotation: Tensor, cache: Tensor | None) -> Tensor:
        """`cache` is [key or value, rows, heads, positions, head size], and its last position is the new one."""
        projected = functional.linear(normalise(hidden, self.attention_gain), self.attention_in)
        projected = projected.unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        pair, value = projected[:2], projected[2]
        query, key = pair * rotation[0] + pair.roll(pair.shape[-1] // 2, -1) * rotation[1]
        if cache is not None:
            cache[0, :, :, -1:] = key
            cache[1, :, :, -1:] = value
            key, value = cache
        mixed = functional.scaled_dot_product_attention(query, key, value, is_causal=cache is None)
        hidden = hidden + functional.linear(mixed.transpose(1, 2).flatten(2), self.attention_out)
        gate, signal = functional.linear(normalise(hidden, self.mlp_gain), self.mlp_in).chunk(2, -1)
        return hidden + functional.linear(functional.silu(gate) * signal, self.mlp_out)


class Decoder(nn.Module):
    def __init__(self, path: Path, layers: int, heads: int, positions: int) -> None:
        super().__init__()
        weights = {name: tensor.clone() for name, tensor in load_file(path).items()}
        self.embedding = nn.Parameter(weights["model.embed_tokens.weight"])
        self.layers = nn.ModuleList(Layer(weights, index, heads) for index in range(layers))
        self.final_gain = nn.Parameter(weights["model.norm.weight"])
        self.output = nn.Parameter(weights["lm_head.weight"])
        self.heads, self.head_size = heads, self.embedding.shape[1] // heads
        angles = torch.arange(positions)[:, None] / ROPE_THETA ** (torch.arange(0, self.head_size, 2) / self.head_size)
        cos, sin = angles.cos(), angles.sin()
        self.rotation = torch.stack([torch.cat([cos, cos], -1), torch.cat([-sin, sin], -1)])

    def new_cache(self, rows: int, positions: int) -> Tensor:
        return torch.empty(len(self.layers), 2, rows, self.heads, positions, self.head_size)

    def forward(self, tokens: Tensor, cache: Tensor | None = None, position: int = 0) -> Tensor:
        """Logits of whole sequences, or with a cache, of one token a row at `position`."""
        end = position + tokens.shape[1]
        hidden = functional.embedding(tokens, self.embedding)
        for index, layer in enumerate(self.layers):
            hidden = layer(
                hidden, self.rotation[:, position:end], None if cache is None else cache[index, ..., :end, :]
            )
        return functional.linear(normalise(hidden, self.final_gain), self.output)
