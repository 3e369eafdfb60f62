import asyncio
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


class AsyncClient:
    """`Client` for asyncio."""

    def __init__(self, url: str | None = None, key: str | None = None, options: Options | None = None) -> None:
        self._options = options or Options()
        self._http = httpx.AsyncClient(**http_settings(url, key, self._options))

    async def health(self) -> dict[str, str]:
        return await self._run(routes.health(self._options))

    async def verify(self, items: Iterable[routes.Item], *, feedback: bool | str = False) -> list[Result]:
        return await self._run(routes.verify(items, self._options, feedback))

    async def live_check(self, items: Iterable[routes.Item]) -> list[LiveVerdict | NoVerdict]:
        return await self._run(routes.live_check(items, self._options))

    async def prompts(self, problems: Iterable[Problem], template: str | None = None) -> list[Messages | NoVerdict]:
        return await self._run(routes.prompts(problems, template, self._options))

    async def rows(
        self, env: str, records: Iterable[Any], *, padded: bool = False, **columns: str
    ) -> list[Problem | NoVerdict]:
        """Each row of a data set as a problem, or why it is none. `question=` and `answer=` name those columns.

        `padded` says that the rows come from Arrow or Parquet, which pad an object with other rows' keys as None.
        """
        return await self._run(routes.rows(env, records, columns, self._options, padded))

    async def problems(
        self, env: str, count: int, split: str = "train", seed: int = 0, **options: Any
    ) -> list[Problem]:
        request = {"env": env, "count": count, "split": split, "seed": seed, **options}
        return await self._run(routes.problems(request, self._options))

    async def advantages(
        self, groups: Sequence[Group], estimator: Estimator, values: Sequence[GroupValues] | None = None
    ) -> list[GroupAdvantages]:
        return await self._run(routes.advantages(groups, estimator, self._options, values))

    async def rollouts(self, request: Mapping[str, Any]) -> dict[str, Any]:
        return await self._run(routes.rollouts(request, self._options))

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, plan: Plan[T]) -> T:
        outcome: Outcome = None
        while True:
            try:
                step = plan.send(outcome)
            except StopIteration as done:
                return cast(T, done.value)
            if not isinstance(step, Request):
                await asyncio.sleep(step)
                continue
            try:
                outcome = await self._http.request(step.method, step.path, content=step.body)
            except httpx.RequestError as error:
                outcome = error
