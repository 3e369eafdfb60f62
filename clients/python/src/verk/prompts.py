"""Kept for programs that call it without a Worker. Nothing in verk does: use `Client.prompts` and `Client.verify`."""

from verk.errors import VerkError
from verk.problems import Problem
from verk.results import Verdict

TEMPLATES = {
    "math": "{problem}\n\nWork through the problem step by step, then give the final answer inside \\boxed{}.",
    "maze": (
        "Find a way through this maze from S to E. A '*' is a wall and a '.' is open floor.\n"
        "Each move goes one character up (U), down (D), left (L) or right (R), and may not enter a wall.\n\n"
        "{problem}\n\n"
        "Work out the route, then give its moves between answer tags, as in <answer>DDRRU</answer>."
    ),
}
_STATEMENT_FIELDS = {"math": "question", "maze": "grid"}

_MATH_RETRY = "Look for the mistake, try again, and give the new final answer inside \\boxed{}."
_MATH_WRONG = f"That answer is incorrect. {_MATH_RETRY}"
_MATH_UNREAD = f"No final answer could be read from that attempt. {_MATH_RETRY}"
_MAZE_WRONG = (
    "That route is wrong. Look over what you have tried, find the mistake and work the maze again from S. "
    "Give only the letters U, D, L and R between <answer> and </answer>."
)
FEEDBACKS = (_MATH_WRONG, _MATH_UNREAD, _MAZE_WRONG)


def _chat_env(problem: Problem) -> str:
    env = str(problem["env"])
    if env not in TEMPLATES:
        raise VerkError("unknown_env", f"env: there is no prompt for {env!r}; use {' or '.join(TEMPLATES)}")
    return env


def opening(problem: Problem, template: str | None = None) -> str:
    """The first message. In `template`, `{problem}` stands for the statement."""
    env = _chat_env(problem)
    statement = problem.get(_STATEMENT_FIELDS[env])
    if not isinstance(statement, str) or not statement.strip():
        raise VerkError("broken_problem", f"{_STATEMENT_FIELDS[env]}: needed before a model can be asked")
    return (template or TEMPLATES[env]).replace("{problem}", statement, 1)


def feedback(problem: Problem, verdict: Verdict) -> str:
    """The message after a wrong attempt. It says nothing that depends on the answer key."""
    if _chat_env(problem) == "maze":
        return _MAZE_WRONG
    return _MATH_UNREAD if verdict.extracted is None else _MATH_WRONG
