import json
import os
import socket
import subprocess
import sys

import pytest
import trl_run
from tiny import on_tokens, regrade
from trl_run import ANSWERS, ATTEMPTS, GROUP, STEPS

from verk import Estimator


def train_in_two_processes(model_dir, url, out, estimator="cal"):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    shared = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "2"}
    command = [sys.executable, trl_run.__file__, model_dir, url, out, estimator]
    ranks = [subprocess.Popen(command, env=os.environ | shared | {"RANK": n, "LOCAL_RANK": n}) for n in "01"]
    try:
        assert [rank.wait(timeout=300) for rank in ranks] == [0, 0]
    finally:
        for rank in ranks:
            rank.kill()


@pytest.mark.parametrize("processes", [1, 2])
def test_the_loss_is_given_the_workers_advantages(client, edge_url, model_dir, tmp_path, processes):
    if processes == 1:
        trl_run.train(model_dir, edge_url, tmp_path, 1)
    else:
        train_in_two_processes(model_dir, edge_url, tmp_path)
    records = [json.loads((tmp_path / f"record-{n}.json").read_text()) for n in range(processes)]
    rows = [row for record in records for row in record["rows"]]
    prompt_lengths = sorted({row["prompt_length"] for row in rows})
    credit_differs_by_attempt = split_group_has_credit = False

    for step in range(STEPS):
        groups = [[row for row in rows if (row["step"], row["prompt_length"]) == (step, n)] for n in prompt_lengths]
        assert [len(group) for group in groups] == [GROUP] * len(ANSWERS)
        verdicts = [
            [regrade(client, {"env": "math", "answer": answer}, row["ids"], row["mask"]) for row in group]
            for answer, group in zip(ANSWERS, groups, strict=True)
        ]
        assert verdicts[-1] == [None] * GROUP
        for group, expected in zip(groups, client.advantages(verdicts, Estimator("cal", ATTEMPTS)), strict=True):
            for row, own in zip(group, expected, strict=True):
                assert row["advantages"] == pytest.approx(on_tokens(own, row["mask"]), abs=1e-6)
                credit_differs_by_attempt |= len(set(own or ())) > 1
                split_group_has_credit |= any(own or ()) and len({other["process"] for other in group}) == processes

        log, graded = records[0]["logs"][step], verdicts[0] + verdicts[1]
        assert log["verk/ver_at_k"] == pytest.approx(sum(own[-1] for own in graded) / len(graded))
        assert log["verk/reached/2"] == sum(len(own) > 1 for own in graded)
        assert log["verk/no_verdict_share"] == pytest.approx(1 / 3)
        assert log["grad_norm"] > 0

    assert credit_differs_by_attempt
    assert split_group_has_credit
    assert records[0]["weights"] == records[-1]["weights"]


def test_al_learns_one_set_of_values_in_two_processes(edge_url, model_dir, tmp_path):
    train_in_two_processes(model_dir, edge_url, tmp_path, "al")
    records = [json.loads((tmp_path / f"record-{n}.json").read_text()) for n in range(2)]
    explained = [[log["verk/value_explained"] for log in record["logs"][:STEPS]] for record in records]
    assert explained[0] == explained[1]
    assert explained[0][0] == 0
    assert any(explained[0][1:])
    assert records[0]["weights"] == records[1]["weights"]
