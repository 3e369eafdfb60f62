import random

import pytest

from verk import Estimator, LiveVerdict, NoVerdict, VerkError, diagnose

SCHEMA = {"env": "json", "schema": {"type": "integer"}}


@pytest.mark.parametrize("name", ["tl", "nal", "cal", "cal-exact", "al"])
@pytest.mark.parametrize("how", [{}, {"scale": False}, {"baseline": "leave-one-out"}])
def test_scores_get_the_workers_advantages(client, name, how):
    rng = random.Random(0)
    picks = [rng.random, lambda: rng.randint(0, 1), lambda: 0.1]
    groups = [
        [[pick() for _ in range(rng.randint(1, 3))] for _ in range(rng.randint(1, 6))] + [None] for pick in picks * 20
    ]
    values = [[own and [rng.random() for _ in own[1:]] if own else None for own in group] for group in groups]
    estimator, values = Estimator(name, 3, scored=True, **how), values if name == "al" else None
    for ours, theirs in zip(
        estimator.advantages(groups, values), client.advantages(groups, estimator, values), strict=True
    ):
        assert ours == [row and pytest.approx(row, abs=1e-9) for row in theirs]


@pytest.mark.parametrize("score", [float("nan"), 87, "1", None])
def test_anything_but_a_score_is_refused(score):
    with pytest.raises(VerkError, match="from 0 to 1"):
        Estimator("cal", 2, scored=True).advantages([[[score]]])


def test_diagnostics_keep_scores_and_successes_apart():
    figures = diagnose([[[0.5], [0.25, 1]]], Estimator("cal", 2, scored=True))
    assert (figures.mean_score, figures.ver_at_k, figures.attempt_success) == (0.75, 0.5, [0, 1])


def test_the_live_check_ends_a_trajectory_and_runs_alone(client):
    fooled, refused = client.verify([({**SCHEMA, "answer": 1}, text) for text in ("2", "[]")], feedback=True)
    assert (fooled.reward, fooled.ends, fooled.feedback, refused.ends) == (0, True, None, False)
    accepted, rejected, none = client.live_check([(SCHEMA, "2"), (SCHEMA, "[]"), ({"env": "math", "answer": 1}, "1")])
    assert (accepted, rejected) == (LiveVerdict(True), LiveVerdict(False, refused.feedback))
    assert isinstance(none, NoVerdict)
