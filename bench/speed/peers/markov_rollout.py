"""The trap chain, and batched Verification@K rollouts on it."""

from dataclasses import dataclass

import torch
from markov_model import Decoder
from torch import Tensor


class TrapChain:
    def __init__(self, hubs: int, hub_size: int) -> None:
        self.terminal = hubs * hub_size - 1
        self.retry, self.pad = self.terminal + 1, self.terminal + 2
        self.starts = (hubs - 1) * hub_size
        self.attempt_cap = self.terminal + 1
        # [trap, state, next state]: whether the move stays on a shortest path.
        self.best = torch.zeros(2, self.pad + 1, self.pad + 1, dtype=torch.bool)
        for index, trap in enumerate((self.terminal - 2, self.terminal - 1)):
            remaining = {self.terminal: 0}
            for state in reversed(range(self.terminal)):
                if state == trap:
                    continue
                moves = (1, 2) if state % hub_size < hub_size - 2 else (1,)
                onward = {state + move: remaining[state + move] for move in moves if state + move in remaining}
                fewest = min(onward.values())
                remaining[state] = fewest + 1
                self.best[index, state, [to for to, left in onward.items() if left == fewest]] = True

    def longest(self, attempts: int) -> int:
        return attempts * (self.attempt_cap + 2)


@dataclass
class Rollouts:
    tokens: Tensor  # [rows, positions]
    attempt: Tensor  # [rows, positions]: from 1, and 0 for a token that was not sampled
    solved_at: Tensor  # [rows]: from 1, and K + 1 for never


@torch.no_grad()
def roll_out(model: Decoder, chain: TrapChain, starts: Tensor, attempts: int) -> Rollouts:
    count, positions = len(starts), chain.longest(attempts)
    tokens = torch.full((count, positions), chain.pad)
    tokens[:, 0] = starts
    result = Rollouts(tokens, torch.zeros_like(tokens), torch.full((count,), attempts + 1))
    cache = model.new_cache(count, positions)

    rows, traps, last = torch.arange(count), torch.randint(2, (count,)), starts
    # `moves` counts an attempt's tokens, and is -2 and -1 while the feedback, RETRY and the start, is fed in.
    attempt, moves, on_path = torch.ones_like(rows), torch.zeros_like(rows), torch.ones(count, dtype=torch.bool)
    done = ~on_path
    for position in range(1, positions):
        cumulative = model(last[:, None], cache, position - 1)[:, 0].softmax(-1).cumsum(-1)
        drawn = torch.searchsorted(cumulative, torch.rand(len(rows), 1))[:, 0].clamp(max=chain.pad)
        sampled = (moves >= 0) & ~done
        on_path = torch.where(sampled, on_path & chain.best[traps, last, drawn], True)
        last = torch.where(sampled, drawn, torch.where(moves == -2, chain.retry, starts)).masked_fill(done, chain.pad)
        tokens[rows, position] = last
        result.attempt[rows, position] = attempt * sampled

        ended = sampled & ((drawn >= chain.terminal) | (moves + 1 == chain.attempt_cap))
        solved = ended & on_path
        result.solved_at[rows[solved]] = attempt[solved]
        attempt, moves = attempt + ended, torch.where(ended, -2, moves + 1)
        done = done | solved | (attempt > attempts)
        if done.all():
            break
        # Dropping rows copies the cache, so it waits until half of them are finished.
        if 2 * done.sum() >= len(rows):
            live = ~done
            cache = cache[:, :, live]
            rows, traps, starts, last, attempt, moves, on_path, done = (
                column[live] for column in (rows, traps, starts, last, attempt, moves, on_path, done)
            )
    return Rollouts(tokens[:, : position + 1], result.attempt[:, : position + 1], result.solved_at)
