import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from verk.errors import VerkError


@dataclass(frozen=True)
class Verdict:
    correct: bool
    reason: str
    extracted: str | list[int] | None
    detail: str | None = None
    move: int | None = None
    feedback: str | None = None
    """What to tell the model before its next attempt, if that was asked for."""
    score: float | None = None
    accepted: bool | None = None
    """What the task's live check said, if it has one."""

    @property
    def reward(self) -> float:
        return float(self.correct if self.score is None else self.score)

    @property
    def ends(self) -> bool:
        """Whether no retry is due, which the live check decides where there is one."""
        return self.correct if self.accepted is None else self.accepted

    def __bool__(self) -> bool:
        return self.correct


@dataclass(frozen=True)
class LiveVerdict:
    accepted: bool
    feedback: str | None = None

    def __bool__(self) -> bool:
        return self.accepted


@dataclass(frozen=True)
class NoVerdict:
    """The item could not be graded. It has no `correct` and no truth value, so it cannot pass for a wrong answer."""

    code: str
    message: str

    @property
    def reward(self) -> None:
        return None

    def __bool__(self) -> NoReturn:
        raise VerkError(self.code, self.message)


Result = Verdict | NoVerdict

UNSUPPORTED = "unsupported"
"""The code of a response that needs something which the verifier lacks."""
_FAULTS = ("verifier_failed", UNSUPPORTED)

Messages = list[dict[str, str]]


def require_verdict(result: Result) -> Verdict:
    if isinstance(result, NoVerdict):
        raise VerkError(result.code, result.message)
    return result


def as_retry(result: Result) -> Result:
    """A trajectory without a verdict is left out whole, so a retry that needs what the verifier lacks has to fail."""
    if isinstance(result, NoVerdict) and result.code == UNSUPPORTED:
        return Verdict(False, UNSUPPORTED, None, result.message, feedback=result.message)
    return result


def check_verifier_faults(results: Sequence[Result]) -> None:
    """A verifier that fails on poor answers takes them out of training, so more than a fifth must stop the run."""
    faults = [each.message for each in results if isinstance(each, NoVerdict) and each.code in _FAULTS]
    if len(faults) >= 4 and len(faults) > len(results) / 5:
        raise VerkError(
            "verifier_failed",
            f"the verifier failed on {len(faults)} of {len(results)} attempts, first with: {faults[0]}. "
            "An unreadable answer should be returned as wrong",
        )


def require_feedback(verdict: Verdict) -> str:
    if verdict.feedback is None:
        raise VerkError("no_feedback", "the verdict has no feedback; get it from `Client.verify(..., feedback=True)`")
    return verdict.feedback


def parse_result(body: Any) -> Result:
    if "error" in body:
        return NoVerdict(body["error"]["code"], body["error"]["message"])
    if not isinstance(body["correct"], bool):
        raise TypeError("`correct` is not a boolean")
    if "warning" in body:
        warnings.warn(body["warning"], stacklevel=1)
    optional = {name: body.get(name) for name in ("detail", "move", "feedback", "score", "accepted")}
    return Verdict(body["correct"], body["reason"], body["extracted"], **optional)


def parse_live_result(body: Any) -> LiveVerdict | NoVerdict:
    if "error" in body:
        return NoVerdict(body["error"]["code"], body["error"]["message"])
    if "warning" in body:
        warnings.warn(body["warning"], stacklevel=1)
    return LiveVerdict(body["accepted"], body.get("feedback"))
