"""A trajectory as tokens: attempts are the runs of 1s in its mask, and feedback the 0s between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from verk.errors import VerkError


@dataclass
class Trajectory:
    """`response_ids`, `mask` and `logprobs` have one length. Sampled ids are only ever appended to."""

    prompt_ids: list[int]
    response_ids: list[int] = field(default_factory=list)
    mask: list[int] = field(default_factory=list)
    logprobs: list[float] | None = field(default_factory=list)
    """The sampler's, with 0 at feedback. None if it gave none."""
    verdicts: list[int] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    """Each attempt's reward, which is its verdict unless the task gives scores."""

    @property
    def context(self) -> list[int]:
        return self.prompt_ids + self.response_ids

    def add_attempt(self, ids: Sequence[int], logprobs: Sequence[float] | None) -> None:
        if not ids:
            raise VerkError("empty_attempt", "the sampler returned no token")
        if logprobs is not None and len(logprobs) != len(ids):
            raise VerkError("bad_sample", f"the sampler returned {len(ids)} tokens and {len(logprobs)} log-probs")
        self.response_ids += ids
        self.mask += [1] * len(ids)
        self.logprobs = None if logprobs is None or self.logprobs is None else [*self.logprobs, *logprobs]

    def add_feedback(self, ids: Sequence[int]) -> None:
        """`ids` begin by ending the model's turn, which the model has done itself unless it was cut off."""
        if self.response_ids[-1] == ids[0]:
            ids = ids[1:]
        if not ids:
            raise VerkError("empty_feedback", "with no token between them, two attempts would count as one")
        self.response_ids += ids
        self.mask += [0] * len(ids)
        if self.logprobs is not None:
            self.logprobs += [0.0] * len(ids)


def attempt_spans(mask: Sequence[int]) -> list[slice]:
    spans, start = [], 0
    for sampled, run in groupby(mask):
        end = start + len(list(run))
        if sampled:
            spans.append(slice(start, end))
        start = end
    return spans


def spread(advantages: Sequence[float] | None, mask: Sequence[int]) -> list[float]:
    """Each attempt's advantage on its tokens, and 0 elsewhere. Shaped like `mask`."""
    row = [0.0] * len(mask)
    for advantage, span in zip(advantages or (), attempt_spans(mask), strict=True):
        row[span] = [advantage] * (span.stop - span.start)
    return row
