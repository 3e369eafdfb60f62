import pytest
from tiny import TEMPLATE, WORDS
from transformers import AutoTokenizer

from verk import VerkError
from verk.chat import FeedbackTokens
from verk.trajectory import Trajectory

# As Qwen3's drops think blocks, this drops a word from earlier turns.
FORGETFUL = TEMPLATE.replace("m.content", "(m.content.replace('so', '') if m.role == 'assistant' else m.content)")


@pytest.mark.parametrize("ending", [["<|im_end|>"], []], ids=["finished", "cut off"])
def test_history_is_kept_and_the_turn_is_closed(model_dir, ending):
    tokenizer = AutoTokenizer.from_pretrained(model_dir)
    trajectory = Trajectory([])
    trajectory.add_attempt([WORDS.index(word) for word in ["so", *ending]], None)
    trajectory.add_feedback(FeedbackTokens(tokenizer, {"chat_template": FORGETFUL})("wrong"))
    text = "".join(WORDS[token] for token in trajectory.context)
    assert text == "so<|im_end|>\n<|im_start|>user\n<unk><|im_end|>\n<|im_start|>assistant\n"


def test_a_template_without_history_is_refused(model_dir):
    to_ids = FeedbackTokens(AutoTokenizer.from_pretrained(model_dir), {"chat_template": "{{ messages[-1].content }}"})
    with pytest.raises(VerkError, match="unsupported_template"):
        to_ids("wrong")
