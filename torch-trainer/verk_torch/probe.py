"""Finds out which layouts a model computes rightly, by comparing each with plain rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from .device import is_out_of_memory
from .fault import Fault
from .layouts import Prefill, Rows, extend, prefill_rows, prefill_tree, row_states, tree_states
from .network import Network
from .prefix_store import PrefixStore

PROMPT = [11, 48, 23, 37, 16]
ROWS = [[*PROMPT, 41, 12, 29, 33, 18, 45, 21, 39], [*PROMPT, 27, 14, 31]]
TOLERANCE = {torch.float32: 1e-3, torch.bfloat16: 0.1}
"""Of the difference between two sets of hidden states, as a share of their size."""


@dataclass
class Abilities:
    tree: bool
    """Whether a prefix that rows share can be computed once."""
    tree_prefill: bool
    """The same for contexts that are sampled from."""
    store: bool
    """Whether a `PrefixStore` can stand in for the start of a context."""
    padding: bool
    """Whether contexts of several lengths can be sampled from together."""


def holds(check: Callable[[], bool]) -> bool:
    """A model that cannot take a layout may say so with any error."""
    try:
        return check()
    except Exception as error:
        if is_out_of_memory(error):
            raise
        return False


def probe(network: Network) -> Abilities:
    with torch.no_grad():
        states, places = row_states(network, ROWS)
    if not states.isfinite().all():
        raise Fault("non_finite", "the model's hidden states are not finite")

    def agrees(found: Tensor, indices: list[int], tolerance: float = TOLERANCE[network.dtype]) -> bool:
        expected = states[indices].float()
        return bool((found - expected).norm() <= tolerance * expected.norm())

    def tree_is_right() -> bool:
        embedded: list[Tensor] = []

        def watch(_module: object, _inputs: object, output: Tensor) -> Tensor:
            embedded.append(output.detach().requires_grad_())
            return embedded[-1].clone()

        with torch.enable_grad(), network.model.get_input_embeddings().register_forward_hook(watch):
            found, paths = tree_states(network, ROWS)
            second = found[paths[1][len(PROMPT) :]]
            (influence,) = torch.autograd.grad(second[:, 0].sum(), embedded[0])
        # Rounding could hide a small leak from one branch into the next, but a gradient is exactly 0 or it is not.
        leaks = influence[0, paths[0][len(PROMPT) :]].any()
        return not leaks and agrees(second, places[1][len(PROMPT) :])

    @torch.no_grad()
    def decodes(prefill: Prefill, chosen: list[int], tolerance: float = TOLERANCE[network.dtype]) -> bool:
        _, cache = prefill(network, [ROWS[n][:-1] for n in chosen])
        order = [*reversed(range(len(chosen))), 0]
        cache.reorder_cache(network.tensor(order))
        rows = [ROWS[chosen[n]] for n in order]
        lengths = [len(row) for row in rows]
        found, _ = extend(network, cache, [row[-1] for row in rows], lengths, max(lengths))
        return agrees(found, [places[chosen[n]][-1] for n in order], tolerance)

    def prefill_from_store(network: Network, rows: Rows) -> tuple[Tensor, Any]:
        store, starts = PrefixStore(torch.finfo().max), [row[:-1] for row in reversed(rows)]
        store.save(prefill_rows(network, starts, store.cache_of([]))[1], dict(enumerate(starts)))
        return prefill_tree(network, rows, store)

    # Looser, since there is nothing to fall back on, and rounding can send a token to another expert.
    if not holds(lambda: decodes(prefill_rows, [0], 5 * TOLERANCE[network.dtype])):
        name = type(network.model).__name__
        raise Fault("bad_model", f"{name} has no cache that verk can sample with, or it differs from a whole pass")
    # Attention in chunks or local blocks would go wrong only at lengths that no quick comparison reaches.
    is_chunked = any(getattr(network.config, key, None) for key in ("attention_chunk_size", "window_size"))
    tree = not is_chunked and holds(tree_is_right)
    tree_prefill = tree and holds(lambda: decodes(prefill_tree, [0, 1]))
    store = tree_prefill and holds(lambda: decodes(prefill_from_store, [0, 1]))
    return Abilities(tree, tree_prefill, store, padding=holds(lambda: decodes(prefill_rows, [0, 1])))
