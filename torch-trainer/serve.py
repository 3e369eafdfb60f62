"""The process behind `trainer.kind = "torch"`. It answers its parent, a line of JSON for a line, and ends with it."""

import json
import os
import signal
import sys
from queue import SimpleQueue
from threading import Thread
from typing import Any


def main() -> None:
    # Ctrl-C reaches the whole process group, and the parent still needs this process to save a checkpoint.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # The protocol gets descriptors of its own, so that no library can print into it, or read from it.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: SimpleQueue[dict[str, Any]] = SimpleQueue()
    cancelled: set[int] = set()

    def listen() -> None:
        try:
            for request in map(json.loads, requests):
                if "cancel" in request:
                    cancelled.add(request["cancel"])
                else:
                    waiting.put(request)
        finally:
            # The parent has gone, or is done. This ends even a pass that is under way.
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    from verk_torch.calls import Calls

    calls = Calls()
    while True:
        request = waiting.get()
        calls.is_cancelled = lambda number=request["id"]: number in cancelled  # type: ignore[misc]
        reply = calls.answer(request["name"], request["arguments"])
        cancelled.discard(request["id"])
        print(json.dumps({"id": request["id"], **reply}), file=replies, flush=True)


if __name__ == "__main__":
    main()
