import pytest
import torch
from datasets import Dataset
from tiny import row
from transformers import AutoModelForCausalLM
from trl_run import config

from verk import Estimator
from verk.trajectory import Trajectory
from verk.trl import VerkGRPOTrainer
from verk.trl.hidden_states import failure_features
from verk.trl.value_probe import MAX_FEATURES, ValueProbe, fold


def test_features_are_those_of_the_state_before_each_retry(model_dir):
    model = AutoModelForCausalLM.from_pretrained(model_dir)
    retried = Trajectory([4, 9], [7, 2, 4, 6, 8, 2, 5, 7], [1, 1, 0, 0, 1, 1, 0, 1])
    short = Trajectory([4], [9, 6, 7], [1, 0, 1])
    at_once = Trajectory([4, 9, 9], [7], [1])
    features = failure_features(model, model.get_decoder(), [retried, short, at_once], batch_size=2)

    def alone(ids):
        with torch.no_grad():
            return fold(model(torch.tensor([ids]), output_hidden_states=True).hidden_states[-1][:, -1])[0].tolist()

    expected = [[alone([4, 9, 7, 2, 4, 6]), alone([4, 9, 7, 2, 4, 6, 8, 2, 5])], [alone([4, 9, 6])], []]
    assert features == [[pytest.approx(own, abs=1e-5) for own in rows] for rows in expected]


def test_a_wide_state_that_decides_the_outcome_is_learned_from_earlier_batches_alone():
    generator = torch.Generator().manual_seed(1)
    kinds, probe, shares = torch.randn(2, 2560, generator=generator), ValueProbe(), []
    groups = [[[0, n % 2] for n in range(16)] + [None, [1]]]
    for learn in (False, True, True):
        states = fold(kinds[torch.arange(16) % 2] + 0.3 * torch.randn(16, 2560, generator=generator))
        values, explained = probe.values(groups, [[[own] for own in states.tolist()] + [[], []]], learn=learn)
        shares.append(explained)
    assert shares[:2] == [0, 0]
    assert shares[2] > 0.9
    assert values[0][:2] == [[pytest.approx(-0.5, abs=0.1)], [pytest.approx(0.5, abs=0.1)]]
    assert values[0][-2:] == [None, []]
    assert probe.sums[0].shape == (MAX_FEATURES, MAX_FEATURES + 1)


@pytest.mark.parametrize("lora", [False, True])
def test_al_departs_from_cal_once_it_has_learned_and_resumes_with_its_values(client, model_dir, tmp_path, lora):
    def trainer(folder):
        more = {"peft_config": pytest.importorskip("peft").LoraConfig(task_type="CAUSAL_LM")} if lora else {}
        args = config(
            tmp_path / folder, save_strategy="steps", save_steps=2, num_generations=16, per_device_train_batch_size=16
        )
        data = Dataset.from_list([row("1")])
        return VerkGRPOTrainer(
            model_dir, args=args, train_dataset=data, max_attempts=3, estimator="al", client=client, **more
        )

    def watched(subject):
        """For each step, whether the advantages were cal's."""
        seen, credit = [], subject._credit

        def record(verdicts, *rest):
            advantages = credit(verdicts, *rest)
            seen.append(advantages == Estimator("cal", 3).advantages([verdicts])[0])
            return advantages

        subject._credit = record
        return seen

    whole, resumed = trainer("whole"), trainer("resumed")
    as_cal = [watched(whole), watched(resumed)]
    whole.train()
    resumed.train(str(tmp_path / "whole/checkpoint-2"))
    assert as_cal == [[True, False, False, False], [False, False]]
    assert all(torch.equal(resumed._probe.sums[k], whole._probe.sums[k]) for k in (0, 1))
