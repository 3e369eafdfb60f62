import json
from dataclasses import replace
from unittest.mock import patch

import pytest
import torch
from datasets import Dataset
from support import dead_url
from tiny import END, TEMPLATE, WORDS, attempts_of, row
from tokenizers import Tokenizer
from transformers import AutoTokenizer, PreTrainedTokenizerFast
from trl import GRPOTrainer
from trl_run import GROUP, config

from verk import Client, EdgeError, Options, VerkError, prepare
from verk.chat import FeedbackTokens
from verk.trl import VerkGRPOTrainer, VerkReward
from verk.trl.checks import TOKEN_LEVEL_LOSSES, check_settings
from verk.trl.rollout import Rollout


@pytest.fixture
def make(model_dir, client, tmp_path):
    def make_trainer(**changes):
        data = Dataset.from_list([row("1"), row("1", 2)])
        args = config(tmp_path, **changes)
        return VerkGRPOTrainer(model_dir, args=args, train_dataset=data, eval_dataset=data, client=client)

    return make_trainer


def sample_batch(trainer):
    trainer.model.train()
    trainer.current_gradient_accumulation_steps = 1
    return trainer._generate_and_score_completions([row("1")] * GROUP)


def test_training_raises_first_attempt_success(make):
    # An untrained attempt is right one time in four, so the bound cannot be met by luck (p < 1e-6).
    trainer = make(max_steps=30, learning_rate=3e-2)
    trainer.train()
    late = [log["verk/attempt_success/1"] for log in trainer.state.log_history[25:30]]
    assert sum(late) / 5 > 0.7
    assert trainer.evaluate()["eval_verk/ver_at_k"] > 0.7


@pytest.mark.parametrize("loss_type", TOKEN_LEVEL_LOSSES)
def test_feedback_is_attended_to_but_gets_no_gradient(make, loss_type):
    trainer = make(beta=0.1, loss_type=loss_type)
    batch = sample_batch(trainer)
    score, scored = trainer._get_per_token_logps_and_entropies, []

    def keep_logps(*args, **kwargs):
        result = score(*args, **kwargs)
        result[0].retain_grad()
        scored.append(result[0])
        return result

    trainer._get_per_token_logps_and_entropies = keep_logps
    loss = trainer._compute_loss(trainer.model, batch)
    loss.backward()
    feedback = batch["tool_mask"] == 0
    sampled = batch["completion_mask"].bool() & ~feedback
    gradient, credited = scored[0].grad, sampled & (batch["advantages"] != 0)
    assert feedback.any()
    assert not gradient[feedback].any()
    assert torch.equal(gradient[credited].sign(), -batch["advantages"][credited].sign())
    assert gradient[sampled & (batch["completion_ids"] == END)].any()

    garbage = {**batch, "ref_per_token_logps": batch["ref_per_token_logps"].masked_fill(feedback, -9)}
    assert trainer._compute_loss(trainer.model, garbage) == loss
    edited = {**batch, "completion_ids": batch["completion_ids"].masked_fill(feedback, WORDS.index("so"))}
    trainer._compute_loss(trainer.model, edited)
    assert not torch.equal(scored[-1][sampled], scored[0][sampled])


def test_the_loss_sees_the_ids_that_were_sampled_from(make):
    trainer = make()
    generate, contexts = trainer._generate_single_turn, []

    def keep_contexts(prompts, *args, **kwargs):
        result = generate(prompts, *args, **kwargs)
        contexts.extend(prompt + ids for prompt, ids in zip(prompts, result[0], strict=True))
        return result

    trainer._generate_single_turn = keep_contexts
    batch = sample_batch(trainer)
    for n in range(GROUP):
        length = batch["completion_mask"][n].sum()
        ids, mask = batch["completion_ids"][n, :length].tolist(), batch["tool_mask"][n, :length].tolist()
        prompt = batch["prompt_ids"][n].tolist()
        assert all(prompt + ids[: places[-1] + 1] in contexts for places in attempts_of(range(length), mask))


def test_a_process_with_nothing_left_keeps_sampling_with_the_others(client):
    calls = []

    def sample(contexts):
        calls.append(contexts)
        return [[7]], None

    rollout = Rollout(client, 3, sample, lambda _: "\\boxed{1}", lambda *_: [9], in_any_process=lambda _: True)
    [trajectory] = rollout.run([[5]], [{"env": "math", "answer": "1"}])
    assert (len(calls), trajectory.response_ids, trajectory.verdicts) == (3, [7], [1])


def test_the_completions_table_shows_our_advantages(make):
    trainer = make()
    batch = sample_batch(trainer)
    assert list(trainer._logs["advantages"]) == pytest.approx(batch["advantages"][:, 0].tolist())


@pytest.mark.parametrize(
    "changes",
    [
        {"importance_sampling_level": "sequence"},
        {"mask_truncated_completions": True},
        {"scale_rewards": "batch"},
        {"loss_type": "vespo"},
        {"off_policy_mask_threshold": 0.5},
        {"remove_unused_columns": True},
        {"vllm_importance_sampling_correction": True, "use_vllm": True, "top_k": 20},
    ],
)
def test_settings_that_corrupt_the_credit_are_refused(make, changes):
    with pytest.raises(VerkError, match=next(iter(changes))):
        make(**changes)


def test_another_reward_is_refused(tmp_path):
    with pytest.raises(VerkError, match="reward_funcs"):
        check_settings(config(tmp_path), {"reward_funcs": len})


def test_an_outage_raises_at_start_and_in_a_reward(model_dir, tmp_path):
    with dead_url() as url, Client(url, options=Options(retries=0)) as client:
        with pytest.raises(EdgeError):
            VerkGRPOTrainer(model_dir, args=config(tmp_path), client=client)
        with pytest.raises(EdgeError):
            VerkReward(client, answer_column="answer")(completions=["\\boxed{1}"], answer=["1"])


def test_the_reward_function_gives_none_for_a_broken_problem(client):
    reward = VerkReward(client, answer_column="answer")
    assert reward(completions=["\\boxed{0.5}"] * 3, answer=["1/2", 3, None]) == [1, 0, None]


def test_the_reward_function_trains_trls_own_trainer(client, model_dir, tmp_path):
    data = Dataset.from_list([row("1")])
    trainer = GRPOTrainer(model_dir, VerkReward(client), config(tmp_path, max_steps=2), train_dataset=data)
    trainer.train()
    assert any(0 < log.get("rewards/verk/mean", 0) < 1 for log in trainer.state.log_history)


def test_each_failure_is_told_the_workers_feedback_on_that_attempt(make):
    trainer = make()
    guesses = iter(["\\boxed{1}", "\\boxed{2}"] * GROUP)
    trainer._rollout = replace(
        trainer._rollout, sample=lambda contexts: ([[WORDS.index(next(guesses)), END] for _ in contexts], None)
    )
    problem = {"env": "guess", "lowest": 0, "numbers": 10, "secret": 0}
    with patch.object(FeedbackTokens, "_encode", return_value=[END, 4]) as told:
        trainer._rollout.run([[4], [4]], [problem | {"secret": 5}, problem])
    assert [call.args[0] for call in told.call_args_list] == ["Higher than 1.", "Lower than 2."]


@pytest.mark.parametrize("opening", ["", "<think>"])
def test_an_answer_inside_reasoning_that_the_template_opened_never_pays(model_dir, client, tmp_path, opening):
    tokenizer = AutoTokenizer.from_pretrained(model_dir)
    # In place of a word, so that the model's vocabulary need not grow.
    words = json.loads(tokenizer.backend_tokenizer.to_str())
    words["model"]["vocab"]["<think>"] = words["model"]["vocab"].pop("so")
    special = {"pad_token": "<pad>", "eos_token": "<|im_end|>", "unk_token": "<unk>"}
    template = TEMPLATE.replace("{% endif %}", opening + "{% endif %}")
    tokenizer = PreTrainedTokenizerFast(
        tokenizer_object=Tokenizer.from_str(json.dumps(words)), chat_template=template, **special
    )
    common = {"train_dataset": Dataset.from_list([row("1")] * 2), "processing_class": tokenizer}
    for trainer in (
        VerkGRPOTrainer(model_dir, args=config(tmp_path, max_steps=8), client=client, **common),
        GRPOTrainer(model_dir, args=config(tmp_path, max_steps=8), reward_funcs=VerkReward(client), **common),
    ):
        trainer.train()
        assert any(log.get("reward") for log in trainer.state.log_history) == (not opening)


def test_the_reward_function_passes_the_question_on(client):
    prompts = [[{"role": "user", "content": "Compute $83^2-17^2$."}]] * 2
    reward = VerkReward(client, answer_column="answer")
    assert reward(["\\boxed{83^2-17^2}", "\\boxed{6600}"], prompts=prompts, answer=["#### 6600"] * 2) == [0, 1]


def test_a_task_file_trains(task_url, model_dir, tmp_path):
    # The tiny model can say only 1 and 2, and is right one time in four at first.
    rows, data = tmp_path / "rows.jsonl", tmp_path / "data.parquet"
    rows.write_text('{"secret": 2}\n' * 2)
    prepare.main(["task", str(rows), "--out", str(data), "--edge", task_url])
    args = config(tmp_path, max_steps=30, learning_rate=3e-2)
    dataset = Dataset.from_parquet(str(data), cache_dir=str(tmp_path))
    trainer = VerkGRPOTrainer(model_dir, args=args, train_dataset=dataset, client=Client(task_url))
    with patch.object(FeedbackTokens, "_encode", autospec=True, side_effect=FeedbackTokens._encode) as encode:
        trainer.train()
    assert {call.args[1] for call in encode.call_args_list} == {"Higher.", "A number."}
    assert sum(log["verk/attempt_success/1"] for log in trainer.state.log_history[25:30]) / 5 > 0.7


def test_a_code_problem_is_asked_and_told_what_failed(client, edge_url, model_dir, tmp_path):
    rows, data = tmp_path / "rows.jsonl", tmp_path / "data.parquet"
    rows.write_text('{"question": "Halve.", "entryPoint": "half", "tests": [{"args": [5], "expected": 2.50}]}\n' * 2)
    prepare.main(["code", str(rows), "--out", str(data), "--edge", edge_url])
    dataset = Dataset.from_parquet(str(data), cache_dir=str(tmp_path))
    answers = [f"```js\nconst half = (n) => n / {divisor}\n```" for divisor in (2, 3)]
    assert VerkReward(client=client)(completions=answers, verk_problem=dataset["verk_problem"]) == [1.0, 0.0]
    trainer = VerkGRPOTrainer(model_dir, args=config(tmp_path, max_steps=1), train_dataset=dataset, client=client)
    with patch.object(FeedbackTokens, "_encode", autospec=True, side_effect=FeedbackTokens._encode) as encode:
        trainer.train()
    assert {call.args[1].split(".")[0] for call in encode.call_args_list} == {"There is no complete code block"}


def test_a_live_check_ends_a_trajectory_and_the_answer_pays_it(client):
    def sample(contexts):
        return [[len(context)] for context in contexts], None

    # The first attempt breaks the schema. The second fits it, and is wrong.
    rollout = Rollout(client, 3, sample, lambda ids: {1: "[]", 3: "2"}[ids[0]], lambda *_: [9], in_any_process=bool)
    [trajectory] = rollout.run([[5]], [{"env": "json", "schema": {"type": "integer"}, "answer": 1}])
    assert (trajectory.response_ids, trajectory.scores) == ([1, 9, 3], [0, 0])
