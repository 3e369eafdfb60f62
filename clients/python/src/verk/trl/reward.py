import logging
from typing import Any

from verk.client import Client
from verk.errors import VerkError
from verk.problems import PROBLEM_COLUMN, parse_problem
from verk.results import NoVerdict, check_verifier_faults

logger = logging.getLogger(__name__)


def _text(completion: str | list[dict[str, Any]]) -> Any:
    return completion if isinstance(completion, str) else completion[-1].get("content") or ""


class VerkReward:
    """A reward function for TRL's own `GRPOTrainer`: 1, 0, or None where there is no verdict. An outage raises.

    It reads the `verk_problem` column, or else grades math against the gold answers in `answer_column`.
    """

    __name__ = "verk"

    def __init__(self, client: Client | None = None, *, answer_column: str | None = None) -> None:
        self._client = client or Client()
        self._answer_column = answer_column

    def __call__(self, completions: list[Any], **columns: Any) -> list[float | None]:
        column = self._answer_column or PROBLEM_COLUMN
        if column not in columns:
            raise VerkError("invalid_data", f"the data has no {column!r} column; set answer_column or use verk-prepare")
        problems = [
            {"env": "math", "answer": cell} if self._answer_column else parse_problem(cell) for cell in columns[column]
        ]
        results = self._client.verify(zip(problems, map(_text, completions), strict=True))
        check_verifier_faults(results)
        for message in {result.message for result in results if isinstance(result, NoVerdict)}:
            logger.warning("no verdict: %s", message)
        return [result.reward for result in results]
