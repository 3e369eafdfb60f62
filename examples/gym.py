"""reasoning-gym's puzzles as a verk task: `pip install reasoning-gym`, then `verk serve --env examples/gym.py`."""

from functools import cache
from random import Random
from typing import Any

import reasoning_gym
from reasoning_gym.utils import extract_answer

# These scorers only compare text or numbers. Read one before you add its name: several others, such as those of
# countdown, puzzle24 and n_queens, hand the model's answer to `eval` or to SymPy's parser, which would run it.
PUZZLES = (
    "base_conversion",
    "caesar_cipher",
    "chain_sum",
    "gcd",
    "knights_knaves",
    "leg_counting",
    "letter_counting",
    "number_sequence",
    "simple_equations",
    "word_sorting",
)


@cache
def _dataset(puzzle: str) -> Any:
    # A problem may come from any caller, and must not choose another scorer.
    if puzzle not in PUZZLES:
        raise ValueError(f"{puzzle!r} is not one of {', '.join(PUZZLES)}")
    return reasoning_gym.create_dataset(puzzle, seed=0, size=2**31)


def generate(rng: Random) -> dict[str, Any]:
    puzzle = rng.choice(PUZZLES)
    entry = _dataset(puzzle)[rng.randrange(2**31)]
    # Only what the scorers read. The entry's index would put one question into both splits.
    metadata = {name: value for name, value in entry["metadata"].items() if name == "sorted_words"}
    return {"puzzle": puzzle, "question": entry["question"], "answer": entry["answer"], "metadata": metadata}


def prompt(problem: dict[str, Any]) -> str:
    return f"{problem['question'].rstrip()}\n\nGive your final answer between <answer> and </answer>."


def verify(problem: dict[str, Any], response: str, answer_part: str) -> dict[str, Any]:
    dataset = _dataset(problem["puzzle"])
    answer = extract_answer(answer_part)
    if answer is None:
        return {"correct": False, "reason": "no_answer", "feedback": "Give the answer between <answer> and </answer>."}
    # The scorers give part marks, even to an answer that merely contains the right one.
    return {"correct": dataset.score_answer(answer, problem) == 1.0, "extracted": answer}


def demonstrate(problem: dict[str, Any]) -> str:
    return f"<answer>{problem['answer']}</answer>"
