import asyncio

from verk.async_client import AsyncClient
from verk.results import Result
from verk.routes import Item


class Batcher:
    """Joins the items of concurrent tasks into one call, or a step's thousands of attempts would each be a request."""

    def __init__(self, client: AsyncClient, wait: float = 0.05, *, feedback: bool | str = False) -> None:
        self._client = client
        self._wait = wait
        self._feedback = feedback
        self._open: tuple[list[Item], asyncio.Task[list[Result]]] | None = None

    async def verify(self, item: Item) -> Result:
        if self._open is None:
            items: list[Item] = []
            self._open = items, asyncio.create_task(self._send(items))
        items, sending = self._open
        position = len(items)
        items.append(item)
        # Shielded, so that one cancelled caller does not cancel the others' call.
        return (await asyncio.shield(sending))[position]

    async def _send(self, items: list[Item]) -> list[Result]:
        await asyncio.sleep(self._wait)
        self._open = None
        return await self._client.verify(items, feedback=self._feedback)
