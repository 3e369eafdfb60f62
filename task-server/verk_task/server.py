"""`POST /v1/calls`: a batch of calls in, and a value or a fault for each out. `GET /health` needs no token."""

from __future__ import annotations

import hmac
import json
from concurrent.futures import wait
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from verk_task.pool import Pool

MAX_BODY_BYTES = 64 * 1024 * 1024
HEARTBEAT_SECONDS = 5


class TaskServer(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: tuple[str, int], name: str, pool: Pool, token: str) -> None:
        super().__init__(address, _Handler)
        self.name, self.pool, self.token = name, pool, token


class _Refusal(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        self.status, self.body = status, json.dumps({"error": {"code": code, "message": message}})


def _call_of(call: Any) -> tuple[str, list[Any]]:
    """The arguments of a check end with all that it may ask for by name. The answer part is sent where it differs."""
    name, args = str(call["name"]), list(call["args"])
    if name not in ("verify", "liveCheck") or not args:
        return name, args
    answer_part = call.get("answerPart", args[-1])
    return name, [*args, {"answer_part": answer_part, "calls": call.get("calls", []), "attempt": call.get("attempt", 1)}]


class _Handler(BaseHTTPRequestHandler):
    server: TaskServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_POST(self) -> None:
        # A caller that has gone away needs no reply.
        with suppress(OSError):
            try:
                self._answer(self._read_calls())
            except _Refusal as refusal:
                self._begin(refusal.status)
                self._write(refusal.body)
            self._write("")

    def do_GET(self) -> None:
        with suppress(OSError):
            is_health = self.path.partition("?")[0].endswith("/health")
            refusal = _Refusal(404, "not_found", "this server has GET /health and POST /v1/calls")
            self._begin(200 if is_health else refusal.status)
            self._write(json.dumps({"status": "ok", "task": self.server.name}) if is_health else refusal.body)
            self._write("")

    def log_message(self, *_: Any) -> None:
        """The Worker keeps the log."""

    def _read_calls(self) -> list[tuple[str, list[Any]]]:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > MAX_BODY_BYTES:
            raise _Refusal(413, "body_too_large", f"Content-Length: must be given, and at most {MAX_BODY_BYTES}")
        given = self.headers.get("Authorization", "").encode()
        if not hmac.compare_digest(given, f"Bearer {self.server.token}".encode()):
            # Unread bytes would reset the connection before the refusal arrives.
            for start in range(0, int(length), 65536):
                self.rfile.read(min(65536, int(length) - start))
            raise _Refusal(401, "unauthorized", 'Authorization: send "Bearer" and the token in VERK_TASK_TOKEN')
        try:
            request = json.loads(self.rfile.read(int(length)))
            task, calls = request["task"], [_call_of(call) for call in request["calls"]]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise _Refusal(400, "invalid_request", f"body: not a batch of calls: {error!r}") from error
        if not self.path.endswith("/v1/calls") or task != self.server.name:
            raise _Refusal(404, "not_found", f"this server has the task {self.server.name}, at /v1/calls")
        return calls

    def _answer(self, calls: list[tuple[str, list[Any]]]) -> None:
        pool = self.server.pool
        futures = [pool.submit(name, args) for name, args in calls]
        try:
            self._begin(200)
            while wait(futures, HEARTBEAT_SECONDS).not_done:
                self._write(" ")
        finally:
            for future in futures:
                future.cancel()
        results = ",".join(future.result() for future in futures)
        self._write(f'{{"places":{json.dumps(pool.facts["places"])},"results":[{results}]}}')

    def _begin(self, status: int) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Cache-Control", "no-transform")
        self.send_header("Transfer-Encoding", "chunked")
        self.send_header("Connection", "close")
        self.end_headers()

    def _write(self, text: str) -> None:
        data = text.encode()
        self.wfile.write(b"%x\r\n%b\r\n" % (len(data), data))
