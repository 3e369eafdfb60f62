"""The attention keys and values that sampling has computed, kept for later calls. Each distinct prefix is held once."""

from typing import Any

import torch
from torch import Tensor
from transformers import DynamicCache


class PrefixStore:
    """A node is a token with all that came before it. A store that is full starts again."""

    def __init__(self, most_bytes: float) -> None:
        self.most_bytes = most_bytes
        self.clear()

    def clear(self) -> None:
        self.nodes: dict[tuple[int, int], int] = {}
        # For the keys and then the values of each layer, runs of nodes: [nodes, heads, size].
        self.runs: list[list[Tensor]] = []

    def find(self, row: list[int]) -> list[int]:
        """The nodes of as many of the row's first tokens as are held."""
        path = [-1]
        for token in row:
            if (path[-1], token) not in self.nodes:
                break
            path.append(self.nodes[path[-1], token])
        return path[1:]

    def cache_of(self, nodes: list[int]) -> DynamicCache:
        """A cache of one row. It has no config, with which it would keep only the last nodes of a sliding layer."""
        cache = DynamicCache()
        if not nodes:
            return cache
        for runs in self.runs:
            runs[:] = [torch.cat(runs)] if len(runs) > 1 else runs
        index = torch.tensor(nodes, device=self.runs[0][0].device)
        parts = [runs[0][index].transpose(0, 1)[None] for runs in self.runs]
        for layer in range(len(parts) // 2):
            cache.update(parts[2 * layer], parts[2 * layer + 1], layer)
        return cache

    def save(self, cache: Any, rows: dict[int, list[int]]) -> None:
        """`rows` has the tokens of some of the cache's rows, which are padded on the left."""
        parts = [part for layer in cache.layers for part in (layer.keys, layer.values)]  # [rows, heads, tokens, size]
        limit = int(self.most_bytes / sum(part[0, :, 0].nbytes for part in parts))
        places: list[tuple[int, int]] = []
        for row, tokens in rows.items():
            path = self.find(tokens[:limit])
            if len(self.nodes) + len(tokens[:limit]) - len(path) > limit:
                self.clear()
                path, places = [], []
            for position in range(len(path), len(tokens[:limit])):
                path.append(self.nodes.setdefault((path[-1] if path else -1, tokens[position]), len(self.nodes)))
                places.append((row, position - len(tokens)))
        if not places:
            return
        index = torch.tensor(places, device=parts[0].device)
        self.runs = self.runs or [[] for _ in parts]
        for runs, part in zip(self.runs, parts, strict=True):
            runs.append(part[index[:, 0], :, index[:, 1]])
