from verk.reasoning import UnseenTemplate


def test_responses_that_close_a_tag_unopened_show_that_the_others_are_unfinished():
    template = UnseenTemplate()
    assert template.restore(["so </think> 7", "perhaps 7"]) == ["so </think> 7", "<think>perhaps 7"]
    assert template.restore(["perhaps 8"]) == ["<think>perhaps 8"]
    assert template.restore(["8"], opens=False) == ["8"]


def test_one_stray_tag_voids_nothing():
    responses = ["7"] * 30 + ["</think> 7"]
    assert UnseenTemplate().restore(responses) == responses
