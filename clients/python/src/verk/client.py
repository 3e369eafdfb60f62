import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, cast

import httpx

from verk import routes
from verk.estimators import Estimator
from verk.groups import Group, GroupAdvantages
from verk.problems import Problem
from verk.results import LiveVerdict, Messages, NoVerdict, Result
from verk.transport import Options, Outcome, Plan, Request, T, http_settings
from verk.values import GroupValues


class Client:
    """The edge API. A call that fails for good raises `EdgeError`: it never gives a made-up verdict.

    `url` defaults to VERK_EDGE_URL, then to where `verk serve` listens; `key` defaults to VERK_API_KEY.
    """

    def __init__(self, url: str | None = None, key: str | None = None, options: Options | None = None) -> None:
        self._options = options or Options()
        self._http = httpx.Client(**http_settings(url, key, self._options))

    @property
    def reasoning_tags(self) -> tuple[str, str] | None:
        return self._options.reasoning_tags

    def health(self) -> dict[str, str]:
        return self._run(routes.health(self._options))

    def verify(self, items: Iterable[routes.Item], *, feedback: bool | str = False) -> list[Result]:
        """A `Verdict` or a `NoVerdict` for each (problem, response), in order.

        `feedback` adds the environment's to wrong ones or, if it is text, that text with its fields filled in.
        """
        return self._run(routes.verify(items, self._options, feedback))

    def live_check(self, items: Iterable[routes.Item]) -> list[LiveVerdict | NoVerdict]:
        """The live check alone, as in service, so the problems need no answers."""
        return self._run(routes.live_check(items, self._options))

    def prompts(self, problems: Iterable[Problem], template: str | None = None) -> list[Messages | NoVerdict]:
        """Each problem's opening messages, or why it cannot be asked. In `template`, `{problem}` is the statement."""
        return self._run(routes.prompts(problems, template, self._options))

    def rows(
        self, env: str, records: Iterable[Any], *, padded: bool = False, **columns: str
    ) -> list[Problem | NoVerdict]:
        """Each row of a data set as a problem, or why it is none. `question=` and `answer=` name those columns.

        `padded` says that the rows come from Arrow or Parquet, which pad an object with other rows' keys as None.
        """
        return self._run(routes.rows(env, records, columns, self._options, padded))

    def problems(self, env: str, count: int, split: str = "train", seed: int = 0, **options: Any) -> list[Problem]:
        request = {"env": env, "count": count, "split": split, "seed": seed, **options}
        return self._run(routes.problems(request, self._options))

    def advantages(
        self, groups: Sequence[Group], estimator: Estimator, values: Sequence[GroupValues] | None = None
    ) -> list[GroupAdvantages]:
        """What `estimator.advantages(groups, values)` gives, computed by the Worker."""
        return self._run(routes.advantages(groups, estimator, self._options, values))

    def rollouts(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """`/v1/rollouts`, with the body and the reply as the API names them."""
        return self._run(routes.rollouts(request, self._options))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, plan: Plan[T]) -> T:
        outcome: Outcome = None
        while True:
            try:
                step = plan.send(outcome)
            except StopIteration as done:
                return cast(T, done.value)
            if not isinstance(step, Request):
                time.sleep(step)
                continue
            try:
                outcome = self._http.request(step.method, step.path, content=step.body)
            except httpx.RequestError as error:
                outcome = error
