"""Gives the Worker an attempt's reasoning with its tags, without which a draft would pass for an answer."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

_OPENED = re.compile(r"<think(?:ing)?>\s*$")
_TAG = re.compile(r"</?think(?:ing)?>")
_TAIL_TOKENS = 16


def opening_of(prompt: str) -> str:
    """The `<think>` that a prompt ends with, as some chat templates have it, or nothing."""
    found = _OPENED.search(prompt[-200:])
    return found[0] if found else ""


def attempt_text(tokenizer: Any, context: Sequence[int], ids: Sequence[int]) -> str:
    """An attempt's text without special tokens, but for the tags of reasoning, which some tokenizers count as such."""
    dropped = {
        token
        for token, added in tokenizer.added_tokens_decoder.items()
        if added.special and not _TAG.fullmatch(added.content)
    }
    text: str = tokenizer.decode([token for token in ids if token not in dropped])
    return opening_of(tokenizer.decode(context[-_TAIL_TOKENS:])) + text


class UnseenTemplate:
    """For a caller that is given text alone. Once a response closes a tag that it has not opened, the template did."""

    def __init__(self) -> None:
        self._closing = self._responses = 0

    def restore(self, responses: Iterable[str], opens: bool | None = None) -> list[str]:
        tagged = [(text, _TAG.search(text)) for text in responses]
        self._closing += sum(1 for _, tag in tagged if tag and tag[0][1] == "/")
        self._responses += len(tagged)
        # One stray closing tag in many responses must not void all the others.
        is_opened = self._closing * 20 > self._responses if opens is None else opens
        return ["<think>" + text if is_opened and not tag else text for text, tag in tagged]
