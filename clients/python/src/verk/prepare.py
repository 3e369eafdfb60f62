"""`verk-prepare`: writes one Parquet file that both verl and TRL can train on."""

import argparse
import json
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from verk.client import Client
from verk.errors import VerkError
from verk.problems import PROBLEM_COLUMN, Problem
from verk.results import NoVerdict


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
    """Kept for programs that call it without a Worker. `Client.rows` reads every layout."""
    record = record if isinstance(record, dict) else {}
    fields = {name: record.get(name) for name in ("answer", "solution", "tolerance")}
    fields["question"] = record.get("question") or record.get("problem")
    if fields["answer"] is not None and str(fields["answer"]).strip():
        del fields["solution"]
    return {"env": "math"} | {name: value for name, value in fields.items() if value is not None}


def to_rows(
    problems: Sequence[Problem | NoVerdict], client: Client, template: str | None = None
) -> list[dict[str, Any]]:
    """Leaves out, and names on stderr, each problem that cannot be asked or graded."""
    rows = []
    prompts = iter(client.prompts([each for each in problems if not isinstance(each, NoVerdict)], template))
    for index, problem in enumerate(problems):
        prompt = problem if isinstance(problem, NoVerdict) else next(prompts)
        if isinstance(prompt, NoVerdict):
            print(f"left out row {index + 1}: {prompt.message} [{prompt.code}]", file=sys.stderr)
            continue
        assert not isinstance(problem, NoVerdict)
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


def _option(assignment: str) -> tuple[str, Any]:
    name, equals, text = assignment.partition("=")
    if not equals or name in ("env", "count", "split", "seed"):
        raise argparse.ArgumentTypeError(f"{assignment!r} is not a generator's option, written as name=value")
    try:
        return name, json.loads(text)
    except ValueError:
        return name, text


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="verk-prepare", description="Write training data for verl and TRL.")
    parser.add_argument("env", help="any task that the Worker has, such as math, maze or your own")
    parser.add_argument("file", nargs="?", type=Path, help="JSON Lines or Parquet (default: generated problems)")
    parser.add_argument("--out", type=Path, required=True, help="the Parquet file to write")
    parser.add_argument("--edge", metavar="URL", help="the Worker (default: VERK_EDGE_URL, or `verk serve`'s address)")
    parser.add_argument("--template", help="your own prompt, in which {problem} stands for the statement")
    parser.add_argument("--question-column", metavar="NAME", help="default: found by its name")
    parser.add_argument("--answer-column", metavar="NAME", help="default: found by its name")
    generated = parser.add_argument_group("generated problems")
    generated.add_argument("--count", type=int, help="at most 10,000")
    generated.add_argument("--split", choices=["train", "test", "all"], default="train")
    generated.add_argument("--seed", type=int, default=0)
    options: dict[str, Any] = {"dest": "options", "action": "append", "default": []}
    generated.add_argument("--set", type=_option, metavar="NAME=VALUE", help="an option of the generator", **options)
    generated.add_argument(
        "--size", type=lambda n: _option(f"size={n}"), metavar="N", help="as --set size=N", **options
    )
    args = parser.parse_intermixed_args(argv)
    if args.file is not None and (args.count is not None or args.options):
        parser.error("problems that come from a file take no --count, --set or --size")
    if args.file is None and args.count is None:
        parser.error("problems come from a file or a generator: name the file, or give --count")
    return args


def _prepare(args: argparse.Namespace) -> None:
    import pyarrow.parquet

    if args.template is not None and "{problem}" not in args.template:
        raise VerkError("invalid_option", "--template: must hold {problem}")
    with Client(args.edge) as client:
        problems: Sequence[Problem | NoVerdict]
        if args.file is not None:
            columns = {"question": args.question_column, "answer": args.answer_column}
            named = {role: name for role, name in columns.items() if name is not None}
            problems = client.rows(args.env, read_records(args.file), padded=args.file.suffix == ".parquet", **named)
        else:
            problems = client.problems(args.env, args.count, args.split, args.seed, **dict(args.options))
        rows = to_rows(problems, client, args.template)
    if not rows:
        raise VerkError("invalid_data", "no usable problem")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), args.out)
    asked = "\n\n".join(message["content"] for message in rows[0]["prompt"])
    print("the first problem, as it will be asked:", textwrap.indent(asked[:2000], "  | ", lambda _: True), sep="\n")
    print(f"wrote {len(rows)} of {len(problems)} problems to {args.out}")


def main(argv: Sequence[str] | None = None) -> None:
    args = _arguments(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            _prepare(args)
    except ModuleNotFoundError as error:
        sys.exit(f"verk-prepare: {error}; install this package with its `data` extra")
    except (VerkError, OSError, ValueError) as error:
        sys.exit(f"verk-prepare: {error}")
