"""`verk-prepare`: writes one Parquet file that both verl and TRL can train on."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from verk.client import Client
from verk.errors import VerkError
from verk.problems import PROBLEM_COLUMN, Problem
from verk.prompts import opening
from verk.results import require_verdict


def read_records(path: Path) -> list[Any]:
    if path.suffix == ".parquet":
        import pyarrow.parquet

        return list(pyarrow.parquet.read_table(path).to_pylist())
    records = []
    # Not splitlines(): a question may hold U+2028.
    for number, line in enumerate(path.read_text(encoding="utf-8-sig").split("\n"), 1):
        try:
            records += [json.loads(line)] if line.strip() else []
        except ValueError as error:
            raise VerkError("invalid_data", f"{path}:{number}: not JSON Lines: {error}") from error
    return records


def math_problem(record: Any) -> Problem:
    record = record if isinstance(record, dict) else {}
    fields = {name: record.get(name) for name in ("answer", "solution", "tolerance")}
    fields["question"] = record.get("question") or record.get("problem")
    # The Worker would ignore the solution, and it is most of a request's bytes.
    if fields["answer"] is not None and str(fields["answer"]).strip():
        del fields["solution"]
    return {"env": "math"} | {name: value for name, value in fields.items() if value is not None}


def to_rows(problems: Sequence[Problem], client: Client, template: str | None = None) -> list[dict[str, Any]]:
    """Leaves out, and names on stderr, each problem that cannot be asked or graded."""
    results = client.verify((problem, "\\boxed{0}") for problem in problems)
    rows = []
    for index, (problem, result) in enumerate(zip(problems, results, strict=True)):
        try:
            require_verdict(result)
            prompt = [{"role": "user", "content": opening(problem, template)}]
        except VerkError as error:
            print(f"left out row {index + 1}: {error}", file=sys.stderr)
            continue
        text = json.dumps(problem)
        rows.append(
            {
                "prompt": prompt,
                PROBLEM_COLUMN: text,
                "data_source": f"verk/{problem['env']}",
                "reward_model": {"style": "rule", "ground_truth": text},
                "extra_info": {"index": index},
            }
        )
    return rows


def _parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--out", type=Path, required=True, help="the Parquet file to write")
    common.add_argument("--edge", metavar="URL", help="the Worker (default: VERK_EDGE_URL, or `verk serve`'s address)")
    common.add_argument("--template", help="your own prompt, in which {problem} stands for the statement")
    parser = argparse.ArgumentParser(prog="verk-prepare", description="Write training data for verl and TRL.")
    envs = parser.add_subparsers(dest="env", required=True)
    math = envs.add_parser("math", parents=[common], help="convert a file of problems")
    math.add_argument("file", type=Path, help="JSON Lines or Parquet: problem or question, and answer or solution")
    maze = envs.add_parser("maze", parents=[common], help="generate mazes")
    maze.add_argument("--size", type=int, required=True, help="the side of the maze's text; odd")
    maze.add_argument("--count", type=int, required=True, help="at most 10,000")
    maze.add_argument("--split", choices=["train", "test", "all"], default="train")
    maze.add_argument("--seed", type=int, default=0)
    return parser


def _prepare(args: argparse.Namespace) -> None:
    import pyarrow.parquet

    if args.template is not None and "{problem}" not in args.template:
        raise VerkError("invalid_option", "--template: must hold {problem}")
    with Client(args.edge) as client:
        if args.env == "math":
            problems = [math_problem(record) for record in read_records(args.file)]
        else:
            problems = client.problems("maze", args.count, args.split, args.seed, size=args.size)
        rows = to_rows(problems, client, args.template)
    if not rows:
        raise VerkError("invalid_data", "no usable problem: a row needs problem or question, and answer or solution")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), args.out)
    print(f"wrote {len(rows)} of {len(problems)} problems to {args.out}")


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)
    try:
        _prepare(args)
    except ModuleNotFoundError as error:
        sys.exit(f"verk-prepare: {error}; install this package with its `data` extra")
    except (VerkError, OSError, ValueError) as error:
        sys.exit(f"verk-prepare: {error}")
