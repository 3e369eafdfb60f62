import json

import pyarrow.parquet
import pytest
from support import dead_url

from verk import Client, VerkError
from verk.prepare import main
from verk.problems import parse_problem

RECORDS = [
    {"problem": "Halve 1.", "solution": "It is $\\boxed{\\frac12}$."},
    {"problem": "This one has no gold.", "solution": "$\\boxed{}$"},
    {"answer": "7"},
    {"question": "Take 3 from 3.", "answer": "0", "solution": "secret"},
]


@pytest.mark.parametrize("suffix", [".jsonl", ".parquet"])
def test_math_rows_can_be_graded_and_broken_ones_are_named(client, edge_url, tmp_path, capsys, suffix):
    source, out = tmp_path / f"in{suffix}", tmp_path / "data/out.parquet"
    if suffix == ".jsonl":
        source.write_text("\n".join(map(json.dumps, RECORDS)))
    else:
        pyarrow.parquet.write_table(pyarrow.Table.from_struct_array(pyarrow.array(RECORDS)), source)
    main(["math", str(source), "--out", str(out), "--edge", edge_url, "--template", "Q: {problem}"])

    rows = pyarrow.parquet.read_table(out).to_pylist()
    assert [row["prompt"][0]["content"] for row in rows] == ["Q: Halve 1.", "Q: Take 3 from 3."]
    assert all(row["verk_problem"] == row["reward_model"]["ground_truth"] for row in rows)
    results = client.verify((parse_problem(row["verk_problem"]), "\\boxed{0.5}") for row in rows)
    assert [result.reward for result in results] == [1, 0]
    assert [line.split(":")[0] for line in capsys.readouterr().err.splitlines()] == ["left out row 2", "left out row 3"]


def test_maze_splits_share_no_problem(edge_url, tmp_path):
    splits = []
    for split in ("train", "test"):
        out = tmp_path / f"{split}.parquet"
        main(["maze", "--size", "7", "--count", "200", "--split", split, "--out", str(out), "--edge", edge_url])
        splits.append(pyarrow.parquet.read_table(out)["verk_problem"].to_pylist())
    assert list(map(len, splits)) == [200, 200]
    assert not set(splits[0]) & set(splits[1])


def test_any_generator_takes_its_own_options(edge_url, tmp_path):
    out = tmp_path / "guess.parquet"
    main(["guess", "--count", "10", "--set", "numbers=10", "--set", "lowest=0", "--out", str(out), "--edge", edge_url])
    rows = pyarrow.parquet.read_table(out).to_pylist()
    assert sorted(parse_problem(row["verk_problem"])["secret"] for row in rows) == list(range(10))
    assert rows[0]["prompt"][0]["content"].startswith("Guess my number, from 0 to 9.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["math"], "come from a file"),
        (["guess"], "give --count"),
        (["guess", "--count", "1", "--set", "numbers"], "name=value"),
        (["guess", "--count", "1", "--set", "numbrs=3"], 'did you mean "numbers"'),
        (["markov", "--count", "1"], "no chat prompt"),
    ],
)
def test_what_cannot_be_prepared_is_named(edge_url, tmp_path, capsys, arguments, message):
    with pytest.raises(SystemExit) as stopped:
        main([*arguments, "--out", str(tmp_path / "out.parquet"), "--edge", edge_url])
    assert message in f"{stopped.value} {capsys.readouterr().err}"


def test_an_outage_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("verk.client.time.sleep", lambda _: None)
    with dead_url() as url, pytest.raises(SystemExit, match="unreachable"):
        main(["maze", "--size", "5", "--count", "1", "--out", str(tmp_path / "out.parquet"), "--edge", url])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("cell", ["What is 2 + 2?", "4", None, {"answer": "4"}])
def test_a_question_or_an_answer_is_not_taken_for_a_problem(cell):
    with pytest.raises(VerkError, match="broken_problem"):
        parse_problem(cell)


def test_a_task_takes_a_files_rows_as_they_are(task_url, tmp_path):
    source, out = tmp_path / "rows.jsonl", tmp_path / "out.parquet"
    source.write_text('{"secret": 3, "answer": "#### 1", "hint": null, "id": 12345678901234567891}\n[]')
    main(["task", str(source), "--out", str(out), "--edge", task_url])
    [row] = pyarrow.parquet.read_table(out).to_pylist()
    problem = parse_problem(row["verk_problem"])
    assert problem == {
        "env": "task",
        "secret": 3,
        "answer": "#### 1",
        "hint": None,
        "id": {"$int": "12345678901234567891"},
    }
    with Client(task_url) as client:
        assert client.verify([(problem, "2")], feedback="{reason}: {detail}")[0].feedback == "wrong_answer: Higher."


def test_other_layouts_are_read_by_the_worker(client, edge_url, tmp_path, capsys):
    rows = [
        {"question": "Pins?", "answer": "9 * 8 = 72\n#### 72"},
        {"Body": "Noor has 80 pins and loses 8.", "Question": "How many are left?", "Answer": 72.0, "tolerence": 0.1},
    ]
    source, out = tmp_path / "rows.jsonl", tmp_path / "out.parquet"
    source.write_text("\n".join(map(json.dumps, rows)))
    main(["math", str(source), "--out", str(out), "--edge", edge_url])
    written = pyarrow.parquet.read_table(out).to_pylist()
    assert all(client.verify((parse_problem(row["verk_problem"]), "\\boxed{72}") for row in written))
    assert written[1]["prompt"][0]["content"].startswith("Noor has 80 pins and loses 8.\nHow many")
    printed = capsys.readouterr()
    assert "  | Pins?" in printed.out
    assert 'did you mean "tolerance"' in printed.err


def test_tools_are_refused_by_name(edge_url, tmp_path, capsys):
    row = {"messages": [{"role": "user", "content": "Hi."}], "tools": [{"type": "function", "function": {"name": "f"}}]}
    source, out = tmp_path / "in.jsonl", tmp_path / "out.parquet"
    source.write_text(json.dumps(row))
    with pytest.raises(SystemExit) as stopped:
        main(["chat", str(source), "--out", str(out), "--edge", edge_url])
    assert "tools: TRL and verl" in f"{stopped.value}{capsys.readouterr().err}"
    assert not out.exists()
    with pytest.raises(VerkError, match="tools: TRL and verl"):
        parse_problem(json.dumps({"env": "chat"} | row))
