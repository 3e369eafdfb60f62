"""Ways to lay rows of tokens out for one pass. `probe.py` finds out which of them a model computes rightly."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any

import torch
from torch import Tensor

from .network import Network
from .prefix_store import PrefixStore
from .sparse_attention import with_blocks

Rows = list[list[int]]
Prefill = Callable[[Network, Rows], tuple[Tensor, Any]]
"""Gives each row's last hidden state, and a cache in which the rows are padded on the left."""


class Tree:
    """Rows as one, with each distinct prefix once. A node is a token, and attends to its ancestors and itself."""

    def __init__(self, rows: Rows) -> None:
        nodes: dict[tuple[int, int, int], int] = {}
        self.paths: Rows = []
        for row in rows:
            path = [-1]
            for position, token in enumerate(row):
                path.append(nodes.setdefault((path[-1], token, position), len(nodes)))
            self.paths.append(path[1:])
        self.tokens = [token for _, token, _ in nodes]
        self.positions = [position for _, _, position in nodes]

    def is_worthwhile(self, held: int = 0) -> bool:
        """A tree's attention costs the square of its size, and its mask rules out the quickest kernels."""
        return len(self.tokens) - held < 0.75 * len(self.paths) * max(map(len, self.paths))

    def inputs(self, network: Network, past: Sequence[int] = ()) -> dict[str, Any]:
        """The nodes of `past` are in a cache, in that order, and are not run."""
        size = len(self.tokens)
        sees = torch.zeros(size, size, dtype=torch.bool, device=network.device)  # [query, key]
        start = 0
        for path in self.paths:
            # A row's new nodes are numbered in a run, and see all of its older ones.
            end = max(start, path[-1] + 1)
            sees[start:end, network.tensor(path)] = True
            start = end
        sees = sees.tril()
        positions = network.tensor(self.positions)
        order = network.tensor(self.order(past))
        run = order[len(past) :]

        def additive(allowed: Tensor) -> Tensor:
            mask = torch.zeros(1, 1, len(run), size, dtype=network.dtype, device=network.device)
            allowed = allowed[run][:, order] if past else allowed
            return with_blocks(mask.masked_fill_(~allowed, torch.finfo(network.dtype).min), allowed)

        mask: Any = additive(sees)
        if window := getattr(network.config, "sliding_window", None):
            near = additive(sees & (positions[None] > positions[:, None] - window))
            is_by_layer = getattr(network.config, "layer_types", None)
            mask = {"full_attention": mask, "sliding_attention": near} if is_by_layer else near
        tokens = network.tensor(self.tokens)
        return {"input_ids": tokens[None, run], "position_ids": positions[None, run], "attention_mask": mask}

    def order(self, past: Sequence[int]) -> list[int]:
        """The nodes as a cache holds them after the pass."""
        return [*past, *sorted(set(range(len(self.tokens))).difference(past))]


def tree_states(network: Network, rows: Rows, recompute: bool = False) -> tuple[Tensor, Rows]:
    """Gives hidden states, [n, width], and the index in them of each token of each row."""
    tree = Tree(rows)
    return network.hidden(recompute=recompute, **tree.inputs(network))[0][0], tree.paths


def row_states(network: Network, rows: Rows, recompute: bool = False) -> tuple[Tensor, Rows]:
    """As `tree_states`. Padding on the right needs no mask, so this is right for any causal model."""
    longest = max(map(len, rows))
    tokens = network.tensor([row + [0] * (longest - len(row)) for row in rows])
    places = [list(range(n * longest, n * longest + len(row))) for n, row in enumerate(rows)]
    return network.hidden(recompute=recompute, input_ids=tokens)[0].flatten(0, 1), places


def left_padded(network: Network, rows: Rows) -> Tensor:
    longest = max(map(len, rows))
    return network.tensor([[0] * (longest - len(row)) + row for row in rows])


def padding_of(network: Network, lengths: list[int], width: int, new: int) -> dict[str, Tensor]:
    """The mask of rows that are padded on the left to `width`, and the positions of their last `new` tokens."""
    if min(lengths) == width:
        return {}
    positions = torch.arange(width, device=network.device) - width + network.tensor(lengths)[:, None]
    return {"attention_mask": (positions >= 0).long(), "position_ids": positions[:, -new:].clamp(min=0)}


def prefill_rows(network: Network, rows: Rows, cache: Any = None) -> tuple[Tensor, Any]:
    tokens = left_padded(network, rows)
    padding = padding_of(network, [len(row) for row in rows], tokens.shape[1], tokens.shape[1])
    hidden, cache = network.hidden(cache, input_ids=tokens, use_cache=True, **padding)
    return hidden[:, -1], cache


def prefill_tree(network: Network, rows: Rows, store: PrefixStore | None = None) -> tuple[Tensor, Any]:
    """Runs only what the store lacks, and each row's last token, whose hidden state no store has."""
    tree, store = Tree(rows), store or PrefixStore(0)
    ends = {path[-1] for path in tree.paths}
    held: dict[int, int] = {}
    for row, path in zip(rows, tree.paths, strict=True):
        held.update(takewhile(lambda pair: pair[0] not in ends, zip(path, store.find(row), strict=False)))
    past = list(held)
    hidden, cache = network.hidden(store.cache_of(list(held.values())), use_cache=True, **tree.inputs(network, past))
    nodes = network.tensor(tree.order(past)).argsort()[left_padded(network, tree.paths)]
    for layer in cache.layers:
        # [1, heads, nodes, size] to [rows, heads, tokens, size]
        layer.keys, layer.values = (part[0][:, nodes].transpose(0, 1) for part in (layer.keys, layer.values))
    return hidden[0, nodes[:, -1] - len(past)], cache


def extend(network: Network, cache: Any, tokens: list[int], lengths: list[int], width: int) -> tuple[Tensor, Any]:
    """Adds a token to each row of a cache. `lengths` and `width` count that token."""
    padding = padding_of(network, lengths, width, 1)
    hidden, cache = network.hidden(cache, input_ids=network.tensor(tokens)[:, None], use_cache=True, **padding)
    return hidden[:, -1], cache
