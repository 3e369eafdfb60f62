"""Samples a batch. transformers' `generate` would draw from one generator, with the defaults of the model's folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from .fault import Fault
from .layouts import Rows, Tree, extend, prefill_rows, prefill_tree
from .network import Network
from .prefix_store import PrefixStore
from .probe import Abilities


@dataclass
class Sample:
    context: list[int]
    seed: int
    stop_tokens: list[int]
    max_tokens: int
    tokens: list[int] = field(default_factory=list)
    log_probs: list[float] = field(default_factory=list)
    state: Tensor | None = None
    """The hidden state after the context."""

    def goes_on(self) -> bool:
        return self.tokens[-1] not in self.stop_tokens and len(self.tokens) < self.max_tokens


@dataclass
class Truncation:
    temperature: float
    top_k: int
    top_p: float


def truncated(log_probs: Tensor, top_k: int, top_p: float) -> Tensor:
    """Top-k and then top-p, as in transformers. [rows, vocabulary]"""
    if not top_k and top_p >= 1:
        return log_probs
    size = log_probs.shape[1]
    ranked, tokens = log_probs.topk(min(top_k or size, size))
    if top_p < 1:
        odds = ranked.softmax(1)
        ranked[:, 1:].masked_fill_(odds.cumsum(1)[:, :-1] >= top_p, -torch.inf)
    return torch.full_like(log_probs, -torch.inf).scatter_(1, tokens, ranked)


def draw(logits: Tensor, generators: list[torch.Generator], how: Truncation) -> tuple[list[int], list[float]]:
    """Gives a token for each row, and its log-prob before truncation."""
    log_probs = (logits / (how.temperature or 1)).log_softmax(1)
    scores = log_probs
    if how.temperature:
        # With Gumbel noise, the rounding of another batch seldom changes a token. It would shift a cumulative sum.
        uniform = torch.stack([torch.rand(logits.shape[1], generator=each, device=each.device) for each in generators])
        scores = truncated(log_probs, how.top_k, how.top_p) - uniform.clamp_(min=1e-30).log_().neg_().log_()
    tokens = scores.argmax(1)
    chosen = log_probs.gather(1, tokens[:, None])[:, 0]
    if not chosen.isfinite().all():
        raise Fault("non_finite", "the policy's logits are not finite")
    return tokens.tolist(), chosen.tolist()


def prefill(network: Network, abilities: Abilities, contexts: Rows, store: PrefixStore | None) -> tuple[Tensor, Any]:
    held = len({node for context in contexts for node in store.find(context)}) if store else 0
    if abilities.tree_prefill and Tree(contexts).is_worthwhile(held):
        return prefill_tree(network, contexts, store)
    return prefill_rows(network, contexts, store.cache_of([]) if store else None)


def sample(
    network: Network,
    abilities: Abilities,
    samples: list[Sample],
    how: Truncation,
    is_cancelled: Callable[[], bool],
    store: PrefixStore | None = None,
) -> None:
    """Fills in each sample's tokens, log-probs and state."""
    lengths = sorted({len(each.context) for each in samples})
    if len(lengths) > 1 and not abilities.padding:
        for length in lengths:
            alike = [each for each in samples if len(each.context) == length]
            sample(network, abilities, alike, how, is_cancelled, store)
        return
    distinct = {context: n for n, context in enumerate(dict.fromkeys(tuple(each.context) for each in samples))}
    contexts = [list(context) for context in distinct]
    with torch.no_grad():
        hidden, cache = prefill(network, abilities, contexts, store)
        # For each sample that goes on, its row in the cache.
        sources = [distinct[tuple(each.context)] for each in samples]
        for each, state in zip(samples, hidden[sources], strict=True):
            each.state = state
        logits = network.logits(hidden)[sources]
        live = [(each, torch.Generator(network.device).manual_seed(each.seed)) for each in samples]
        while not is_cancelled():
            drawn = draw(logits, [generator for _, generator in live], how)
            for (each, _), token, log_prob in zip(live, *drawn, strict=True):
                each.tokens.append(token)
                each.log_probs.append(log_prob)
            rows = [(source, each) for source, (each, _) in zip(sources, live, strict=True)]
            if store and (ended := {n: each.context + each.tokens[:-1] for n, each in rows if not each.goes_on()}):
                store.save(cache, ended)
            steps = [(source, each.tokens[-1], len(each.context)) for source, each in rows if each.goes_on()]
            live = [row for row in live if row[0].goes_on()]
            if not live:
                return
            # Samples that have drawn the same so far go on in one row.
            branches = {step: n for n, step in enumerate(dict.fromkeys(steps))}
            kept, tokens, starts = map(list, zip(*branches, strict=True))
            if kept != list(range(len(hidden))):
                cache.reorder_cache(network.tensor(kept))
            sources = [branches[step] for step in steps]
            taken = len(live[0][0].tokens)
            hidden, cache = extend(network, cache, tokens, [start + taken for start in starts], lengths[-1] + taken)
            logits = network.logits(hidden)[sources]
    raise Fault("cancelled", "the call was cancelled")
