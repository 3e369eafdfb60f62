"""The log-probs of given tokens, and the backward pass of a loss on them."""

from collections.abc import Iterator

import torch
from torch import Tensor

from .fault import Fault
from .layouts import Rows, Tree, row_states, tree_states
from .network import Network
from .probe import Abilities

LOGITS_AT_ONCE = {"cuda": 2**26, "mps": 2**25, "cpu": 2**24}
"""A whole pass of a large vocabulary would not fit."""


def states_at(network: Network, abilities: Abilities, rows: Rows, positions: Rows, recompute: bool = False) -> Tensor:
    """The hidden states at some positions of each row, [positions, width]. No token after the last is computed."""
    needed = [tuple(row[: max(wanted) + 1]) for row, wanted in zip(rows, positions, strict=True)]
    index = {row: n for n, row in enumerate(dict.fromkeys(needed))}
    distinct = [list(row) for row in index]
    layout = tree_states if abilities.tree and Tree(distinct).is_worthwhile() else row_states
    states, places = layout(network, distinct, recompute)
    chosen = [places[index[row]][at] for row, wanted in zip(needed, positions, strict=True) for at in wanted]
    return states.index_select(0, network.tensor(chosen))


class Pass:
    """Scores the tokens at `scored` in each row. Made with gradients on, it can then go backward."""

    def __init__(
        self, network: Network, abilities: Abilities, rows: Rows, scored: Rows, temperature: float, recompute: bool
    ) -> None:
        self.network = network
        self.temperature = temperature
        self.hidden = states_at(network, abilities, rows, [[at - 1 for at in each] for each in scored], recompute)
        self.targets = network.tensor([[row[at]] for row, each in zip(rows, scored, strict=True) for at in each])

    def chunks(self) -> Iterator[slice]:
        size = max(1, LOGITS_AT_ONCE[self.network.device.type] // self.network.vocabulary_size)
        return (slice(start, start + size) for start in range(0, len(self.targets), size))

    def scores(self, plain_too: bool) -> list[list[float]]:
        """Gives the log-probs, the entropies, and if asked the log-probs at a temperature of 1."""
        parts = []
        with torch.no_grad():
            for chunk in self.chunks():
                logits = self.network.logits(self.hidden[chunk])
                log_probs = (logits / self.temperature).log_softmax(1)
                entropies = -(log_probs.exp() * log_probs.clamp(min=-1e30)).sum(1, keepdim=True)
                plain = [logits.log_softmax(1).gather(1, self.targets[chunk])] if plain_too else []
                parts.append(torch.cat([log_probs.gather(1, self.targets[chunk]), entropies, *plain], 1))
        scores = torch.cat(parts)
        if not scores.isfinite().all():
            raise Fault("non_finite", "the model's log-probs are not finite")
        return list(scores.T.tolist())

    def backward(self, gradients: list[float]) -> None:
        """`gradients` is d loss / d log-prob for each scored token. The logits are made again, a chunk at a time."""
        given = torch.tensor(gradients, dtype=torch.float32, device=self.network.device)[:, None]
        parts = []
        for chunk in self.chunks():
            hidden = self.hidden[chunk].detach().requires_grad_()
            log_probs = (self.network.logits(hidden) / self.temperature).log_softmax(1)
            log_probs.gather(1, self.targets[chunk]).backward(given[chunk])
            parts.append(hidden.grad)
        self.hidden.backward(torch.cat(parts))
