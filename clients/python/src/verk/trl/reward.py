import logging
from typing import Any

from verk.client import Client
from verk.errors import VerkError
from verk.problems import PROBLEM_COLUMN, math_against, parse_problem
from verk.reasoning import UnseenTemplate, attempt_text, opening_of
from verk.results import NoVerdict, check_verifier_faults

logger = logging.getLogger(__name__)


def _text(completion: str | list[dict[str, Any]]) -> Any:
    return completion if isinstance(completion, str) else completion[-1].get("content") or ""


def _context(trainer: Any, tokenizer: Any, prompt: str | list[dict[str, Any]]) -> list[int]:
    if not isinstance(prompt, str):
        template = {"chat_template": trainer.chat_template, **trainer.chat_template_kwargs}
        prompt = tokenizer.apply_chat_template(prompt, tokenize=False, add_generation_prompt=True, **template)
    return list(tokenizer.encode(prompt[-200:], add_special_tokens=False))


class VerkReward:
    """A reward function for TRL's own `GRPOTrainer`: the score, or None where there is no verdict. An outage raises.

    It reads the `verk_problem` column, or else grades math against the gold answers in `answer_column`.
    """

    __name__ = "verk"

    def __init__(self, client: Client | None = None, *, answer_column: str | None = None) -> None:
        self._client = client or Client()
        self._answer_column = answer_column
        self._template = UnseenTemplate(self._client.reasoning_tags)

    def __call__(self, completions: list[Any], **columns: Any) -> list[float | None]:
        column = self._answer_column or PROBLEM_COLUMN
        if column not in columns:
            raise VerkError("invalid_data", f"the data has no {column!r} column; set answer_column or use verk-prepare")
        prompts = columns.get("prompts") or [None] * len(completions)
        problems = [
            math_against(cell, prompt) if self._answer_column else parse_problem(cell)
            for cell, prompt in zip(columns[column], prompts, strict=True)
        ]
        results = self._client.verify(zip(problems, self._responses(completions, columns), strict=True))
        check_verifier_faults(results)
        for message in {result.message for result in results if isinstance(result, NoVerdict)}:
            logger.warning("no verdict: %s", message)
        return [result.reward for result in results]

    def _responses(self, completions: list[Any], columns: dict[str, Any]) -> list[str]:
        # TRL gives a reward function no tokenizer, but its `log_metric` is the trainer's own method.
        trainer = getattr(columns.get("log_metric"), "__self__", None)
        tokenizer = getattr(trainer, "_tokenizer", None)
        tags = self._client.reasoning_tags
        is_one_turn = all(isinstance(completion, str) or len(completion) == 1 for completion in completions)
        if tokenizer is None or not is_one_turn:
            opens = any(isinstance(prompt, str) and opening_of(prompt, tags) for prompt in columns.get("prompts") or [])
            return self._template.restore(map(_text, completions), opens or None)
        pairs = zip(columns["prompts"], columns["completion_ids"], strict=True)
        return [attempt_text(tokenizer, _context(trainer, tokenizer, prompt), ids, tags) for prompt, ids in pairs]
