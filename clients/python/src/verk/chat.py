import logging
from collections.abc import Mapping
from typing import Any

from verk.errors import VerkError

logger = logging.getLogger(__name__)

_MARK = "VERK-ATTEMPT"
_MOST_KNOWN = 4096


class FeedbackTokens:
    """The ids between two attempts: the end of the model's turn, the feedback, and the start of its next turn.

    Only these go through the chat template. Rendering the history again would change the sampled ids: Qwen3's
    template, for one, drops earlier think blocks.
    """

    def __init__(self, tokenizer: Any, template_kwargs: Mapping[str, Any] | None = None) -> None:
        self._tokenizer = tokenizer
        self._template_kwargs = dict(template_kwargs or {})
        self._known: dict[str, list[int]] = {}

    def __call__(self, feedback: str) -> list[int]:
        if feedback not in self._known:
            # Feedback may depend on the attempt, and then seldom repeats.
            if len(self._known) >= _MOST_KNOWN:
                self._known.clear()
            self._known[feedback] = self._encode(feedback)
        return self._known[feedback]

    def within(self, feedback: str, room: int) -> list[int]:
        """Cuts the feedback's end to fit. Dropping the trajectory would spare its failure the penalty."""
        ids = self(feedback)
        if len(ids) > room:
            logger.warning("feedback of %d tokens is cut to the %d that there is room for", len(ids), room)
        while len(ids) > room and len(feedback) > 1:
            feedback = feedback[: max(1, len(feedback) * room // len(ids))]
            ids = self._encode(feedback)
        return ids

    def _encode(self, feedback: str) -> list[int]:
        messages = [
            {"role": "user", "content": "question"},
            {"role": "assistant", "content": _MARK},
            {"role": "user", "content": feedback},
        ]
        text = self._tokenizer.apply_chat_template(
            messages, tokenize=False, add_generation_prompt=True, **self._template_kwargs
        )
        _, _, after = text.partition(_MARK)
        if feedback.strip() not in after or not after:
            raise VerkError("unsupported_template", "the chat template drops an earlier turn or the feedback")
        return list(self._tokenizer.encode(after, add_special_tokens=False))
