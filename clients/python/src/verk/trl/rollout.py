import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from verk.client import Client
from verk.problems import Problem
from verk.results import NoVerdict, Verdict, as_retry, check_verifier_faults
from verk.trajectory import Trajectory

logger = logging.getLogger(__name__)

Samples = tuple[list[list[int]], list[list[float]] | None]


@dataclass(frozen=True)
class Rollout:
    """Up to `max_attempts` rounds of sampling and grading, for all live trajectories at once."""

    client: Client
    max_attempts: int
    sample: Callable[[list[list[int]]], Samples]
    decode: Callable[[list[int]], str]
    feedback_ids: Callable[[Problem, Verdict], list[int]]
    in_any_process: Callable[[bool], bool]
    asks_feedback: bool | str = False
    """Whether `feedback_ids` reads the Worker's feedback from its verdict; as text, that feedback's wording."""
    read: Callable[[list[int], list[int]], str] | None = None
    """An attempt's text from its context and its ids, in place of `decode`, which cannot see an opened `<think>`."""

    def run(self, prompt_ids: Sequence[list[int]], problems: Sequence[Problem]) -> list[Trajectory]:
        """A trajectory that could not be graded comes back with no verdicts and a mask of 0s."""
        trajectories = [Trajectory(list(ids)) for ids in prompt_ids]
        live = list(zip(trajectories, problems, strict=True))
        for _ in range(self.max_attempts):
            if not self.in_any_process(bool(live)):
                break
            if live:
                live = self._attempt(live)
            else:
                # Sampling is collective under FSDP, ZeRO-3 and vLLM: a process that sat out would hang the others.
                self.sample([prompt_ids[0]])
        return trajectories

    def _attempt(self, live: list[tuple[Trajectory, Problem]]) -> list[tuple[Trajectory, Problem]]:
        """Returns those that go on."""
        ids, logprobs = self.sample([trajectory.context for trajectory, _ in live])
        read = self.read or (lambda _context, own: self.decode(own))
        items = [(problem, read(each.context, own)) for (each, problem), own in zip(live, ids, strict=True)]
        results = self.client.verify(items, feedback=self.asks_feedback)
        results = [
            as_retry(result) if each.verdicts else result for (each, _), result in zip(live, results, strict=True)
        ]
        check_verifier_faults(results)
        going_on = []
        for n, ((trajectory, problem), result) in enumerate(zip(live, results, strict=True)):
            trajectory.add_attempt(ids[n], None if logprobs is None else logprobs[n])
            if isinstance(result, NoVerdict):
                logger.warning("a trajectory has no verdict and is left out: %s", result.message)
                trajectory.verdicts, trajectory.scores = [], []
                trajectory.mask = [0] * len(trajectory.mask)
                continue
            trajectory.verdicts.append(int(result.correct))
            trajectory.scores.append(result.reward)
            if not result.ends and len(trajectory.verdicts) < self.max_attempts:
                trajectory.add_feedback(self.feedback_ids(problem, result))
                going_on.append((trajectory, problem))
        return going_on
