from typing import Any
from uuid import uuid4

from verl.experimental.agent_loop.agent_loop import AgentLoopBase, AgentLoopOutput, register
from verl.utils.profiler import simple_timer

from verk.chat import FeedbackTokens
from verk.errors import VerkError
from verk.problems import parse_problem
from verk.reasoning import attempt_text
from verk.results import require_feedback
from verk.trajectory import Trajectory
from verk.verl.checks import check_config, check_room, feedback_room
from verk.verl.reward import grade, tags_of
from verk.verl.settings import AGENT_LOOP, settings_of


@register(AGENT_LOOP)
class AttemptsAgentLoop(AgentLoopBase):
    """One trajectory of up to K attempts, as one output. One that cannot be sampled or graded raises.

    The feedback's ids are not verl's `ct_merge_context_msg`, which leaves a cut-off attempt's turn unclosed.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.settings = settings_of(self.config.algorithm)
        self.feedback_ids = FeedbackTokens(self.tokenizer, self.apply_chat_template_kwargs)
        # `verk-verl` has made these checks, but verl can be started without it.
        check_config(self.config)
        check_room(self.config, self.feedback_ids)

    async def run(self, sampling_params: dict[str, Any], priority: int = 0, **row: Any) -> AgentLoopOutput:
        settings = self.settings
        tags = tags_of(settings.reasoning_tags)
        problem = parse_problem(row["reward_model"]["ground_truth"])
        trajectory = Trajectory(self._prompt_ids(list(row["raw_prompt"])))
        # One id for all attempts keeps them on the server that has their prefix cached.
        request_id = uuid4().hex
        metrics: dict[str, float] = {}
        samples = []
        while True:
            with simple_timer("generate_sequences", metrics):
                sample = await self.server_manager.generate(
                    request_id=request_id,
                    prompt_ids=trajectory.context,
                    sampling_params={**sampling_params, "max_tokens": settings.max_attempt_tokens},
                    priority=int(priority),
                )
            if sample.stop_reason in ("abort", "aborted"):
                raise VerkError("aborted", "the server aborted an attempt, which is not a wrong answer")
            samples.append(sample)
            text = attempt_text(self.tokenizer, trajectory.context, sample.token_ids, tags)
            trajectory.add_attempt(sample.token_ids, sample.log_probs or None)
            with simple_timer("compute_score", metrics):
                verdict = await grade(problem, text, settings.edge_url, feedback=settings.feedback or True, tags=tags)
            trajectory.verdicts.append(int(verdict.correct))
            if verdict.ends or len(samples) == settings.max_attempts:
                break
            trajectory.add_feedback(self.feedback_ids.within(require_feedback(verdict), feedback_room(self.config)))

        return AgentLoopOutput(
            prompt_ids=trajectory.prompt_ids,
            response_ids=trajectory.response_ids,
            response_mask=trajectory.mask,
            response_logprobs=trajectory.logprobs,
            multi_modal_data={},
            reward_score=verdict.reward,
            num_turns=2 * len(samples),
            metrics=metrics,
            extra_fields={**_policy_versions(samples), "reward_extra_info": self._figures(trajectory.verdicts)},
        )

    def _prompt_ids(self, messages: list[dict[str, Any]]) -> list[int]:
        # Not `ct_build_initial_tokens`, which cuts the start off a long question; the answer would then earn a 0.
        ids: list[int] = self.continuous_token_builder.build_initial_tokens(messages)
        if len(ids) > self.rollout_config.prompt_length:
            raise VerkError("prompt_too_long", f"a prompt of {len(ids)} tokens exceeds data.max_prompt_length")
        return ids

    def _figures(self, verdicts: list[int]) -> dict[str, float]:
        """verl averages these in validation. None is named `acc`, in which verl counts a lost trajectory as 0."""
        solved = {f"ver_at_{k}": float(verdicts[:k][-1]) for k in range(1, self.settings.max_attempts + 1)}
        return {**solved, "attempts": float(len(verdicts))}


def _policy_versions(samples: list[Any]) -> dict[str, int]:
    """The oldest and newest weights that sampled, which verl's trainer needs to judge staleness."""
    versions = {}
    for name, pick in (("min_global_steps", min), ("max_global_steps", max)):
        if steps := [step for sample in samples if (step := sample.extra_fields.get(name)) is not None]:
            versions[name] = pick(steps)
    return versions
