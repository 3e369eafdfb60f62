"""Grades pairs with math-verify, for the benchmark beside this file.

Reads JSON Lines of {"gold", "response"} on stdin. Writes {"version", "verdicts"} on stdout.
"""

import json
import logging
import sys
from importlib.metadata import version

from math_verify import parse, verify


def grade(gold: str, response: str) -> bool:
    # math-verify only reads LaTeX that sits inside math delimiters.
    return bool(verify(parse(gold if "$" in gold.replace("\\$", "") else f"${gold}$"), parse(response)))


def main() -> None:
    logging.disable(logging.CRITICAL)
    rows: list[dict[str, str]] = [json.loads(line) for line in sys.stdin]
    verdicts = [grade(row["gold"], row["response"]) for row in rows]
    json.dump({"version": version("math-verify"), "verdicts": verdicts}, sys.stdout)


if __name__ == "__main__":
    main()
