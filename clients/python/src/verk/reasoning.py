"""Gives the Worker an attempt's reasoning with its tags, without which a draft would pass for an answer."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

Tags = tuple[str, str]
"""The tags that open and close a model's reasoning."""

# From shared/environments/reasoning.ts.
KNOWN_TAGS: tuple[Tags, ...] = (
    ("<think>", "</think>"),
    ("<thinking>", "</thinking>"),
    ("<thought>", "</thought>"),
    ("[THINK]", "[/THINK]"),
    ("<seed:think>", "</seed:think>"),
    ("<mm:think>", "</mm:think>"),
    ("<ernie:think>", "</ernie:think>"),
    ("<longcat_think>", "</longcat_think>"),
    ("◁think▷", "◁/think▷"),
    ("<|open|>think<|sep|>", "<|close|>think<|sep|>"),
    ("<|channel>thought", "<channel|>"),
    ("<|START_THINKING|>", "<|END_THINKING|>"),
    ("<|inner_prefix|>", "<|inner_suffix|>"),
    ("<|begin_of_thought|>", "<|end_of_thought|>"),
)
_CHANNEL_TOKENS = ("<|start|>", "<|channel|>", "<|message|>")
_TAIL_TOKENS = 16


def _pairs(own: Tags | None) -> tuple[Tags, ...]:
    return (own, *KNOWN_TAGS) if own else KNOWN_TAGS


def opening_of(prompt: str, own: Tags | None = None) -> str:
    """The opening tag that a prompt ends with, as some chat templates have it, or nothing."""
    tail = prompt[-200:]
    return next((tail[tail.rindex(tag) :] for tag, _ in _pairs(own) if tail.rstrip().endswith(tag)), "")


def attempt_text(tokenizer: Any, context: Sequence[int], ids: Sequence[int], own: Tags | None = None) -> str:
    """An attempt's text without special tokens, but for those that mark reasoning, as in some tokenizers."""
    marks = "\n".join([*_CHANNEL_TOKENS, *(tag for pair in _pairs(own) for tag in pair)])
    dropped = {
        token for token, added in tokenizer.added_tokens_decoder.items() if added.special and added.content not in marks
    }
    text: str = tokenizer.decode([token for token in ids if token not in dropped])
    return opening_of(tokenizer.decode(context[-_TAIL_TOKENS:]), own) + text


class UnseenTemplate:
    """For a caller that is given text alone. Once a response closes a tag that it has not opened, the template did."""

    def __init__(self, own: Tags | None = None) -> None:
        self._closing = self._responses = 0
        self._closing_tags = {close for _, close in _pairs(own)}
        self._tag = re.compile("|".join(re.escape(tag) for pair in _pairs(own) for tag in pair))

    def restore(self, responses: Iterable[str], opens: bool | None = None) -> list[str]:
        tagged = [(text, self._tag.search(text)) for text in responses]
        self._closing += sum(1 for _, tag in tagged if tag and tag[0] in self._closing_tags)
        self._responses += len(tagged)
        # One stray closing tag in many responses must not void all the others.
        is_opened = self._closing * 20 > self._responses if opens is None else opens
        return ["<think>" + text if is_opened and not tag else text for text, tag in tagged]
