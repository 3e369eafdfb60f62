"""BFCL's `live_simple`, from a clone of ShishirPatil/gorilla (Apache-2.0).

python bfcl.py CLONE > rows.jsonl      writes its requests as chats for `verk eval --env chat --attempts 1`
python bfcl.py CLONE EVALUATION...     scores each evaluation's folder with BFCL's own checker
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

FILE = "BFCL_v4_live_simple.json"
JSON_TYPES = {"dict": "object", "float": "number", "tuple": "array"}


def rows_of(path: Path) -> list[Any]:
    return [json.loads(line) for line in path.read_text(encoding="utf-8").split("\n") if line]


def as_json_schema(schema: dict[str, Any]) -> dict[str, Any]:
    """BFCL names types as Python does."""
    converted = {**schema, "type": JSON_TYPES.get(schema["type"], schema["type"])}
    if schema["type"] == "any":
        del converted["type"]
    if "properties" in schema:
        converted["properties"] = {name: as_json_schema(each) for name, each in schema["properties"].items()}
    if "items" in schema:
        converted["items"] = as_json_schema(schema["items"])
    return converted


def write_chats(requests: list[Any]) -> None:
    for request in requests:
        functions = [{**each, "parameters": as_json_schema(each["parameters"])} for each in request["function"]]
        tools = [{"type": "function", "function": each} for each in functions]
        print(json.dumps({"id": request["id"], "messages": request["question"][0], "tools": tools}))


def score(package: Path, requests: list[Any], folder: Path) -> None:
    # The checker reads one flag from this module, which would import every provider's SDK.
    models = ModuleType("model_config")
    vars(models)["MODEL_CONFIG_MAPPING"] = defaultdict(lambda: SimpleNamespace(underscore_to_dot=False))
    sys.modules["bfcl_eval.constants.model_config"] = models
    sys.path.insert(0, str(package.parent))
    from bfcl_eval.constants.enums import Language
    from bfcl_eval.eval_checker.ast_eval.ast_checker import ast_checker

    functions = {each["id"]: each["function"] for each in requests}
    golds = {each["id"]: each["ground_truth"] for each in rows_of(package / "data/possible_answer" / FILE)}

    def is_right(trajectory: Any) -> bool:
        key = trajectory["row"]["id"]
        made = [each["function"] for each in trajectory["attempts"][0].get("tool_calls", [])]
        try:
            calls = [{each["name"]: dict(json.loads(each["arguments"]))} for each in made]
        except (ValueError, TypeError):
            return False
        return bool(ast_checker(functions[key], calls, golds[key], Language.PYTHON, "live_simple", "verk")["valid"])

    verdicts = [is_right(each) for each in rows_of(folder / "trajectories.jsonl")]
    print(f"{folder}: {sum(verdicts)} of {len(verdicts)} right")


if __name__ == "__main__":
    bfcl = Path(sys.argv[1]) / "berkeley-function-call-leaderboard/bfcl_eval"
    live_simple = rows_of(bfcl / "data" / FILE)
    if len(sys.argv) == 2:
        write_chats(live_simple)
    for evaluation in sys.argv[2:]:
        score(bfcl, live_simple, Path(evaluation))
