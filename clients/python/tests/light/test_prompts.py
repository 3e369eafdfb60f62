import pytest

from verk import NoVerdict, prompts
from verk.results import require_feedback

MATH = {"env": "math", "question": "What is $\\frac{4}{2}$?", "answer": "2"}
MAZE = {"env": "maze", "grid": "*****\n*S..*\n***.*\n*E..*\n*****"}
GUESS = {"env": "guess", "lowest": 0, "numbers": 10, "secret": 4}


@pytest.mark.parametrize("item", [(MATH, "\\boxed{3}"), (MATH, "no idea"), (MAZE, "<answer>U</answer>")])
def test_the_texts_that_need_no_worker_are_the_workers(client, item):
    [[opening]], [verdict] = client.prompts([item[0]]), client.verify([item], feedback=True)
    assert [prompts.opening(item[0]), prompts.feedback(item[0], verdict)] == [opening["content"], verdict.feedback]
    assert verdict.feedback in prompts.FEEDBACKS


def test_prompts_come_in_order_over_several_batches(client):
    found = client.prompts([GUESS, {"env": "chess"}] * 600, "Q: {problem}")
    assert found[::2] == [[{"role": "user", "content": "Q: Guess my number, from 0 to 9."}]] * 600
    assert all(isinstance(each, NoVerdict) and each.code == "unknown_env" for each in found[1::2])


def test_feedback_depends_on_the_attempt(client):
    low, high, right = client.verify([(GUESS, guess) for guess in "274"], feedback=True)
    assert [require_feedback(low), require_feedback(high), right.feedback] == ["Higher than 2.", "Lower than 7.", None]
    assert client.verify([(GUESS, "2")])[0].feedback is None
