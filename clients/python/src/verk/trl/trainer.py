from functools import partial
from pathlib import Path
from typing import Any

import torch
from accelerate.utils import gather_object
from trl import GRPOConfig, GRPOTrainer
from trl.models.utils import disable_gradient_checkpointing

from verk.chat import FeedbackTokens
from verk.client import Client
from verk.errors import VerkError
from verk.estimators import Estimator, EstimatorName
from verk.problems import PROBLEM_COLUMN, Problem, parse_problem
from verk.reasoning import attempt_text
from verk.results import require_feedback
from verk.reward_set import Baseline
from verk.trajectory import Trajectory, attempt_spans, spread
from verk.trl.checks import check_settings
from verk.trl.hidden_states import failure_features
from verk.trl.metrics import step_metrics, success_metrics
from verk.trl.rollout import Rollout, Samples
from verk.trl.value_probe import Features, ValueProbe

VALUES_FILE = "verk_values.pt"


def verk(
    verdicts: list[list[int] | None], advantages: list[Any], log_extra: Any, scores: list[Any] | None = None, **_: Any
) -> list[float | None]:
    """The final reward, for TRL's logs alone. TRL names the metric after this function."""
    log_extra("verdicts", verdicts)
    log_extra("attempt_advantages", advantages)
    return [None if own is None else float(own[-1]) for own in scores or verdicts]


class VerkGRPOTrainer(GRPOTrainer):
    """GRPO over trajectories of up to `max_attempts` attempts, with an advantage for each attempt.

    The data needs chat messages in `prompt` and a `verk_problem` column. `args.max_completion_length` caps one
    attempt, and `args.scale_rewards` says whether to divide by the standard deviation. `feedback` replaces the
    environment's message after a wrong attempt, and may hold `{detail}`, `{reason}` and `{extracted}`.
    With `estimator="al"` the trainer learns the value of each failure, and
    keeps that in its checkpoints. Other arguments go to `GRPOTrainer`.
    """

    def __init__(
        self,
        model: Any,
        *,
        args: GRPOConfig,
        max_attempts: int = 2,
        estimator: EstimatorName = "cal",
        baseline: Baseline = "mean",
        feedback: str | None = None,
        client: Client | None = None,
        **kwargs: Any,
    ) -> None:
        check_settings(args, kwargs)
        self.estimator = Estimator(estimator, max_attempts, baseline, scale=args.scale_rewards == "group", scored=True)
        client = client or Client()
        # A wrong key, or a Worker that is down or too old to give feedback, should show before the model is loaded.
        client.prompts([{}])
        super().__init__(model, reward_funcs=verk, args=args, **kwargs)

        self.rollout_func = self._roll_out
        self._probe = ValueProbe() if estimator == "al" else None
        self._problems: list[Problem] = []
        self._token_advantages: list[list[float]] = []
        self._first_advantages: list[float] = []
        to_ids = FeedbackTokens(self._tokenizer, {"chat_template": self.chat_template, **self.chat_template_kwargs})
        self._rollout = Rollout(
            client,
            max_attempts,
            sample=self._sample,
            decode=self._tokenizer.decode,
            read=partial(attempt_text, self._tokenizer, own=client.reasoning_tags),
            feedback_ids=lambda _problem, verdict: to_ids(require_feedback(verdict)),
            in_any_process=lambda flag: any(gather_object([flag])),
            asks_feedback=feedback or True,
        )

    def _generate_and_score_completions(self, inputs: list[dict[str, Any]]) -> dict[str, Any]:
        if PROBLEM_COLUMN not in inputs[0] or isinstance(inputs[0]["prompt"], str):
            raise VerkError("invalid_data", f"the data needs chat messages in 'prompt', and {PROBLEM_COLUMN!r}")
        # TRL shows a rollout function the prompts alone.
        self._problems = [parse_problem(row[PROBLEM_COLUMN]) for row in inputs]
        # Copies, because TRL writes each trajectory's fields into its row, and repeated rows may be one object.
        batch: dict[str, Any] = super()._generate_and_score_completions([dict(row) for row in inputs])

        advantages = torch.zeros_like(batch["completion_ids"], dtype=torch.float32)  # (B, T)
        for row, values in zip(advantages, self._token_advantages, strict=True):
            row[: len(values)] = torch.tensor(values)
        batch["advantages"] = advantages
        # The completions table would show TRL's own advantage, which is not the one trained on.
        logged = self._logs["advantages"]
        for back in range(1, min(len(logged), len(self._first_advantages)) + 1):
            logged[-back] = self._first_advantages[-back]
        return batch

    def _compute_loss(self, model: Any, inputs: dict[str, Any]) -> Any:
        # TRL cuts a micro-batch's padding from every (B, T) tensor that it knows of, and this is not one of them.
        advantages = inputs["advantages"][:, : inputs["completion_ids"].size(1)]
        return super()._compute_loss(model, {**inputs, "advantages": advantages})

    def _save_optimizer_and_scheduler(self, output_dir: str) -> None:
        super()._save_optimizer_and_scheduler(output_dir)
        if self._probe and self.args.should_save:
            torch.save(self._probe.sums, Path(output_dir, VALUES_FILE))

    def _load_optimizer_and_scheduler(self, checkpoint: str | None) -> None:
        super()._load_optimizer_and_scheduler(checkpoint)
        if self._probe and checkpoint and Path(checkpoint, VALUES_FILE).exists():
            self._probe.sums = torch.load(Path(checkpoint, VALUES_FILE), weights_only=True)

    def _sample(self, contexts: list[list[int]]) -> Samples:
        ids, logprobs, _ = self._generate_single_turn(contexts, None, {}, num_generations=1)
        return ids, logprobs

    def _roll_out(self, messages: list[Any], _trainer: Any) -> dict[str, Any]:
        prompt_ids, images, _ = self._tokenize_prompts(messages)
        if images is not None:
            raise VerkError("invalid_data", "prompts must be text")
        trajectories = self._rollout.run(prompt_ids, self._problems)
        verdicts = [trajectory.verdicts or None for trajectory in trajectories]
        masks = [trajectory.mask for trajectory in trajectories]
        scores = [trajectory.scores or None for trajectory in trajectories]
        advantages = self._credit(verdicts, masks, self._features(trajectories), scores)
        self._token_advantages = [spread(own, mask) for own, mask in zip(advantages, masks, strict=True)]
        logprobs = [trajectory.logprobs for trajectory in trajectories]
        return {
            "prompt_ids": prompt_ids,
            "completion_ids": [trajectory.response_ids for trajectory in trajectories],
            "logprobs": None if None in logprobs else logprobs,
            "env_mask": masks,
            "verdicts": verdicts,
            "scores": scores,
            "advantages": advantages,
        }

    def _features(self, trajectories: list[Trajectory]) -> list[Features]:
        if not self._probe:
            return [[] for _ in trajectories]
        decoder = self.accelerator.unwrap_model(self.model).get_decoder()
        with disable_gradient_checkpointing(self.model, self.args.gradient_checkpointing_kwargs):
            return failure_features(self.model, decoder, trajectories, self.args.per_device_train_batch_size)

    def _credit(
        self,
        verdicts: list[list[int] | None],
        masks: list[list[int]],
        features: list[Features],
        scores: list[list[float] | None],
    ) -> list[list[float] | None]:
        """This process's advantages. A group may span processes, so each works on the scores of all."""
        mode = "train" if self.model.training else "eval"
        size = self.num_generations if mode == "train" else self.num_generations_eval
        lengths = [[span.stop - span.start for span in attempt_spans(mask)] for mask in masks]
        rows = gather_object(list(zip(self._problems, verdicts, scores, lengths, features, strict=True)))
        problems, all_verdicts, all_scores, all_lengths, all_features = zip(*rows, strict=True)
        if len(rows) % size or any(problem != problems[n - n % size] for n, problem in enumerate(problems)):
            raise VerkError("mixed_group", f"the batch is not made of runs of {size} rows on one problem")

        starts = range(0, len(rows), size)
        groups = [all_scores[start : start + size] for start in starts]
        values = None
        if self._probe:
            by_group = [all_features[start : start + size] for start in starts]
            values, explained = self._probe.values(groups, by_group, learn=mode == "train")
            if explained is not None:
                self._metrics[mode]["verk/value_explained"].append(explained)
        figures = step_metrics(groups, all_lengths, self.estimator, values) | success_metrics(all_verdicts)
        for name, value in figures.items():
            self._metrics[mode][name].append(value)
        advantages = [own for group in self.estimator.advantages(groups, values) for own in group]
        self._first_advantages = [own[0] if own else 0.0 for own in advantages]
        start = self.accelerator.process_index * len(verdicts)
        return advantages[start : start + len(verdicts)]
