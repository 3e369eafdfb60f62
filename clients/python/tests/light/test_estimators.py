import json
import math
import pickle
import random
import re
from dataclasses import asdict
from itertools import combinations_with_replacement

import httpx
import pytest
from support import REPO, flatten

from verk import Estimator, VerkError, diagnose
from verk.estimators import ESTIMATOR_NAMES

VECTORS = json.loads((REPO / "shared/estimators/fixtures/vectors.json").read_text())
CENTRINGS = [("mean", True), ("mean", False), ("leave-one-out", False)]


def post(edge_url, **body):
    return httpx.post(f"{edge_url}/v1/advantages", json=body, trust_env=False, timeout=60).json()


def test_the_shared_vectors():
    assert {vector["estimator"] for vector in VECTORS} == set(ESTIMATOR_NAMES)
    for vector in VECTORS:
        how = Estimator(
            vector["estimator"], vector["maxAttempts"], vector.get("baseline", "mean"), vector.get("scale", True)
        )
        assert flatten(how.advantages([vector["group"]])[0]) == pytest.approx(flatten(vector["advantages"]), abs=1e-8)


@pytest.mark.parametrize("name", [*ESTIMATOR_NAMES, "al"])
@pytest.mark.parametrize(("baseline", "scale"), CENTRINGS)
def test_every_small_group_agrees_with_the_worker(edge_url, client, name, baseline, scale):
    outcomes = [None, [1], [0, 1], [0, 0, 1], [0, 0, 0]]
    groups = [group for size in range(1, 6) for group in combinations_with_replacement(outcomes, size)]
    how = Estimator(name, 3, baseline, scale)
    draw = random.Random(0).random
    values = [[own and [draw() for _ in own] for own in group] for group in groups] if name == "al" else None
    more = {"values": values} if values else {}
    reply = post(edge_url, estimator=name, maxAttempts=3, baseline=baseline, scale=scale, groups=groups, **more)
    assert client.advantages(groups, how, values) == reply["advantages"]

    ours = flatten(how.advantages(groups, values))
    assert ours == pytest.approx(flatten(reply["advantages"]), abs=1e-12)
    assert all(math.isfinite(value) for value in ours if isinstance(value, float))
    theirs = {re.sub("([A-Z])", r"_\1", key).lower(): value for key, value in reply["diagnostics"].items()}
    for key, value in asdict(diagnose(groups, how, values)).items():
        assert value == pytest.approx(theirs[key], abs=1e-12), key


@pytest.mark.parametrize("name", ESTIMATOR_NAMES)
def test_a_trajectory_without_verdicts_moves_no_baseline(name):
    group = [[1], [0, 1], [0, 0], [0, 0]]
    without, beside = Estimator(name, 2).advantages([group, [None, *group]])
    assert beside == [None, *without]


@pytest.mark.parametrize(
    ("verdicts", "code"),
    [
        ([], "empty_trajectory"),
        ([1, 0], "attempt_after_success"),
        ([0, 0, 0], "too_many_attempts"),
        ([0], "stopped_early"),
    ],
)
def test_impossible_verdicts_are_refused_as_the_worker_does(edge_url, verdicts, code):
    with pytest.raises(VerkError, match=r"groups\[0\]\[1\]") as refused:
        Estimator("cal", 2).advantages([[[1], verdicts]])
    assert pickle.loads(pickle.dumps(refused.value)).code == code
    assert post(edge_url, estimator="cal", maxAttempts=2, groups=[[[1], verdicts]])["error"]["code"] == code


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("al", None, "al needs the value"),
        ("cal", [[[], [0.5]]], "only the estimator al"),
        ("al", [], "has 0 groups"),
        ("al", [[[]]], "has 1 trajectories"),
        ("al", [[[], []]], "needs a list"),
        ("al", [[[], [None]]], "not a number"),
        ("al", [[[], [math.nan]]], "not a number"),
        ("al", [[[], ["0.5"]]], "not a number"),
        ("al", [[[], [2]]], "not a number"),
    ],
)
def test_values_that_do_not_fit_are_refused(name, values, message):
    with pytest.raises(VerkError, match=message):
        Estimator(name, 2).advantages([[[1], [0, 1]]], values)


@pytest.mark.parametrize("verdict", [0.5, -1, math.nan, None, "1"])
def test_a_verdict_is_0_or_1(verdict):
    with pytest.raises(VerkError, match="invalid_verdict"):
        Estimator("cal", 1).advantages([[[verdict]]])


@pytest.mark.parametrize("settings", [("grpo", 2), ("cal", 0), ("cal", 1.5), ("cal", 2, "median")])
def test_unknown_settings_are_refused(settings):
    with pytest.raises(VerkError, match="invalid_request"):
        Estimator(*settings)


def test_an_attempt_that_nothing_reached_logs_no_success_rate():
    figures = diagnose([[[1], [1]]], Estimator("cal", 2)).flat()
    assert (figures["attempt_success/1"], figures["reached/2"]) == (1, 0)
    assert "attempt_success/2" not in figures
