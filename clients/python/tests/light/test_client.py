"""One suite for the sync and the async client."""

import asyncio
import json
import math

import pytest
from support import dead_url, flatten

from verk import AsyncClient, Client, EdgeError, Estimator, NoVerdict, Options, VerkError
from verk.batcher import Batcher

HALF = {"env": "math", "answer": "\\frac{1}{2}"}
RIGHT, WRONG = (HALF, "\\boxed{0.5}"), (HALF, "\\boxed{2}")


def failure(status, code, **headers):
    return status, json.dumps({"error": {"code": code, "message": "it failed"}}), headers


@pytest.fixture(params=["sync", "async"])
def call(request):
    def run(url, method, *args, key=None, options=None, **kwargs):
        options = Options(**{"retries": 2, "retry_delay": 0, **(options or {})})

        async def run_async():
            async with AsyncClient(url, key, options) as client:
                return await getattr(client, method)(*args, **kwargs)

        if request.param == "async":
            return asyncio.run(run_async())
        with Client(url, key, options) as client:
            return getattr(client, method)(*args, **kwargs)

    return run


def test_health_problems_and_advantages(call, edge_url):
    assert call(edge_url, "health")["status"] == "ok"
    mazes = call(edge_url, "problems", "maze", 3, size=9)
    assert [len(maze["grid"].split("\n")) for maze in mazes] == [9, 9, 9]
    groups, how = [[[1], [0, 1], None, [0, 0]]], Estimator("cal", 2)
    assert flatten(call(edge_url, "advantages", groups, how)) == pytest.approx(flatten(how.advantages(groups)))


def test_repeating_problems_are_warned_of(call, edge_url):
    with pytest.warns(UserWarning, match="distinct"):
        call(edge_url, "problems", "maze", 100, size=5)


def test_an_item_that_cannot_be_graded_has_no_reward_and_spares_the_rest(call, edge_url):
    broken = [({"env": "math"}, "1"), ({"env": "math", "answer": math.nan}, "1"), (HALF, None), (HALF, "x" * 1_500_001)]
    results = call(edge_url, "verify", [RIGHT, *broken, WRONG, (HALF, "\ud800 \\boxed{.5}")])
    assert [result.reward for result in results] == [1, None, None, None, None, 0, 1]


def test_no_verdict_cannot_pass_for_a_wrong_answer():
    with pytest.raises(VerkError, match="broken_problem"):
        bool(NoVerdict("broken_problem", "no gold"))


@pytest.mark.parametrize(("options", "sizes"), [({"batch_size": 2}, [2, 2, 1]), ({"batch_bytes": 1}, [1] * 5)])
def test_batches_keep_the_order(call, proxy, options, sizes):
    results = call(proxy.url, "verify", [RIGHT, WRONG, WRONG, RIGHT, WRONG], options=options)
    assert [result.reward for result in results] == [1, 0, 0, 1, 0]
    assert [len(body["items"]) for _, body in proxy.requests] == sizes


def test_the_key_and_url_come_from_the_environment_unless_given(call, proxy, monkeypatch):
    monkeypatch.setenv("VERK_EDGE_URL", proxy.url)
    monkeypatch.setenv("VERK_API_KEY", "from-env\n")
    call(None, "verify", [RIGHT])
    call(None, "verify", [RIGHT], key="given")
    assert [headers["authorization"] for headers, _ in proxy.requests] == ["Bearer from-env", "Bearer given"]


@pytest.mark.parametrize("fault", ["drop", failure(429, "rate_limited"), (502, "<html>", {})])
def test_a_passing_fault_is_retried_and_a_lasting_one_raises(call, proxy, fault):
    proxy.faults += [fault] * 2
    assert call(proxy.url, "verify", [RIGHT])[0].correct
    proxy.faults += [fault] * 3
    with pytest.raises(EdgeError):
        call(proxy.url, "verify", [RIGHT])
    assert len(proxy.requests) == 6


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        (failure(401, "unauthorized"), "unauthorized"),
        (failure(503, "not_configured"), "not_configured"),
        ((200, '{"results": []}', {}), "bad_reply"),
        ((200, '{"results": [{"correct": "false", "reason": "", "extracted": null}]}', {}), "bad_reply"),
        ((200, "<html>", {}), "bad_reply"),
    ],
)
def test_other_faults_raise_at_once(call, proxy, fault, code):
    proxy.faults.append(fault)
    with pytest.raises(EdgeError, match=code):
        call(proxy.url, "verify", [RIGHT])
    assert len(proxy.requests) == 1


def test_an_outage_raises(call):
    with dead_url() as url, pytest.raises(EdgeError, match="unreachable"):
        call(url, "verify", [RIGHT])


def test_rollouts_need_a_learner(call, edge_url):
    request = {"problems": [HALF | {"question": "1/2?"}], "maxAttempts": 2, "groupSize": 2}
    with pytest.raises(EdgeError) as refused:
        call(edge_url, "rollouts", request)
    assert refused.value.code == "not_configured"


def test_retry_after_sets_the_pause(proxy, monkeypatch):
    pauses = []
    monkeypatch.setattr("verk.client.time.sleep", pauses.append)
    proxy.faults.append(failure(429, "rate_limited", **{"retry-after": "7"}))
    with Client(proxy.url) as client:
        client.verify([RIGHT])
    assert pauses == [7]


@pytest.mark.parametrize("settings", [{"url": "example.invalid"}, {"key": "a\nb"}])
def test_a_bad_url_or_key_is_refused(settings):
    with pytest.raises(VerkError, match="invalid_option"):
        Client(**settings)


def test_concurrent_items_share_a_call_and_its_failure(proxy):
    async def two_rounds():
        async with AsyncClient(proxy.url) as client:
            batcher = Batcher(client, wait=0)
            return [
                await asyncio.gather(*map(batcher.verify, [RIGHT, WRONG] * 20), return_exceptions=True) for _ in "12"
            ]

    proxy.faults.append(failure(401, "unauthorized"))
    failed, graded = asyncio.run(two_rounds())
    assert all(isinstance(result, EdgeError) for result in failed)
    assert [result.reward for result in graded] == [1, 0] * 20
    assert len(proxy.requests) == 2
