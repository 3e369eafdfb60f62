"""Grades pairs with math-verify, for the benchmark beside this file.

Reads JSON Lines of {"gold", "response"} on stdin. Writes {"version", "seconds", "verdicts"} on stdout.
"""

import json
import logging
import sys
import time
from importlib.metadata import version

from math_verify import parse, verify


def grade(gold: str, response: str) -> bool:
    # math-verify only reads LaTeX that sits inside math delimiters.
    return bool(verify(parse(gold if "$" in gold.replace("\\$", "") else f"${gold}$"), parse(response)))


def main() -> None:
    logging.disable(logging.CRITICAL)
    rows: list[dict[str, str]] = [json.loads(line) for line in sys.stdin]
    grade("\\frac{1}{3}", "\\boxed{x+1}")  # Loads the parser outside the timed part.
    start = time.perf_counter()
    verdicts = [grade(row["gold"], row["response"]) for row in rows]
    seconds = time.perf_counter() - start
    json.dump({"version": version("math-verify"), "seconds": seconds, "verdicts": verdicts}, sys.stdout)


if __name__ == "__main__":
    main()
