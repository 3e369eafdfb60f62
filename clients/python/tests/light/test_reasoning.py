import re
from pathlib import Path
from types import SimpleNamespace

from verk import Client, NoVerdict, Options
from verk.reasoning import KNOWN_TAGS, UnseenTemplate, attempt_text
from verk.results import as_retry

SEVEN = {"env": "math", "answer": "7"}


def text_of(context, attempt, special, own=None):
    words = [*context, *attempt]
    tokenizer = SimpleNamespace(
        added_tokens_decoder={
            n: SimpleNamespace(special=word in special, content=word) for n, word in enumerate(words)
        },
        decode=lambda ids: "".join(words[n] for n in ids),
    )
    return attempt_text(tokenizer, range(len(context)), range(len(context), len(words)), own)


def test_the_tags_are_the_workers():
    source = (Path(__file__).parents[4] / "shared/environments/reasoning.ts").read_text(encoding="utf-8")
    assert tuple(re.findall(r"^  \['(.+?)', '(.+?)'\],", source, re.M)) == KNOWN_TAGS


def test_special_tokens_that_mark_reasoning_are_kept():
    channel = ["<|channel|>", "analysis", "<|message|>", "6", "<|end|>"]
    assert text_of(["Q"], channel, {"<|channel|>", "<|message|>", "<|end|>"}) == "<|channel|>analysis<|message|>6"
    assert text_of(["[THINK]"], ["6", "[/THINK]", "7", "</s>"], {"[/THINK]", "</s>"}) == "[THINK]6[/THINK]7"
    assert text_of(["<d>"], ["6", "</d>"], {"</d>"}, ("<d>", "</d>")) == "<d>6</d>"


def test_the_worker_reads_tags_of_your_own(edge_url):
    with Client(edge_url, options=Options(reasoning_tags=("<d>", "</d>"))) as client:
        results = client.verify([(SEVEN, "<d>\\boxed{7}"), (SEVEN, "<d></d>\\boxed{7}")])
    assert [result.correct for result in results] == [False, True]


def test_only_a_retry_that_needs_what_the_verifier_lacks_becomes_a_failure():
    assert as_retry(NoVerdict("unsupported", "needs URL")).reward == 0
    assert as_retry(NoVerdict("verifier_failed", "raised")).reward is None


def test_responses_that_close_a_tag_unopened_show_that_the_others_are_unfinished():
    template = UnseenTemplate()
    assert template.restore(["so </think> 7", "perhaps 7"]) == ["so </think> 7", "<think>perhaps 7"]
    assert template.restore(["perhaps 8"]) == ["<think>perhaps 8"]
    assert template.restore(["8"], opens=False) == ["8"]


def test_one_stray_tag_voids_nothing():
    responses = ["7"] * 30 + ["</think> 7"]
    assert UnseenTemplate().restore(responses) == responses
