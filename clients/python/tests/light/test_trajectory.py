import pytest

from verk import VerkError
from verk.trajectory import Trajectory, spread

END = 9


def test_the_turn_is_closed_once_and_only_a_sampled_end_is_trained():
    trajectory = Trajectory([1])
    trajectory.add_attempt([2, END], [-1, -2])
    trajectory.add_feedback([END, 7])
    trajectory.add_attempt([3], [-3])
    trajectory.add_feedback([END, 7])
    assert trajectory.context == [1, 2, END, 7, 3, END, 7]
    assert trajectory.mask == [1, 1, 0, 1, 0, 0]
    assert trajectory.logprobs == [-1, -2, 0, -3, 0, 0]


def test_what_would_merge_two_attempts_is_refused():
    trajectory = Trajectory([1])
    with pytest.raises(VerkError, match="empty_attempt"):
        trajectory.add_attempt([], None)
    trajectory.add_attempt([END], None)
    with pytest.raises(VerkError, match="empty_feedback"):
        trajectory.add_feedback([END])


def test_spread_gives_feedback_and_padding_nothing():
    assert spread([-1, 2], [1, 1, 0, 0, 1, 0]) == [-1, -1, 0, 0, 2, 0]
    assert spread(None, [0, 0]) == [0, 0]
    with pytest.raises(ValueError, match="zip"):
        spread([1], [1, 0, 1])
