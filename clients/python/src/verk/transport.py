"""One call with its retries, written without I/O so that the sync and async clients share it."""

import os
import random
import re
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import httpx

from verk.errors import EdgeError, VerkError

T = TypeVar("T")

DEFAULT_URL = "http://127.0.0.1:8787"
OVER_LIMITS = "over_limits"
MAX_BACKOFF = 30.0
MAX_RETRY_AFTER = 120.0


@dataclass(frozen=True)
class Options:
    timeout: float = 60.0
    """Give up on a try after this many seconds without a byte."""
    retries: int = 6
    """Further tries after a 408, a 429, a 5xx, a timeout or a lost connection."""
    retry_delay: float = 0.25
    """The first pause in seconds, which doubles each time. A `Retry-After` header can lengthen it."""
    batch_size: int = 512
    """Items in each `/v1/verify` call."""
    batch_bytes: int = 4 * 1024 * 1024
    """Bytes of items in each `/v1/verify` call; a larger item goes alone."""
    reasoning_tags: tuple[str, str] | None = None
    """The tags that open and close the model's reasoning, if verk does not know them."""

    def __post_init__(self) -> None:
        for name in ("timeout", "batch_size", "batch_bytes"):
            if not getattr(self, name) > 0:
                raise VerkError("invalid_option", f"{name}: must be above 0")
        if self.retries < 0 or self.retry_delay < 0:
            raise VerkError("invalid_option", "retries and retry_delay: must not be negative")


@dataclass(frozen=True)
class Request:
    path: str
    body: str | None = None

    @property
    def method(self) -> str:
        return "GET" if self.body is None else "POST"


Outcome = httpx.Response | httpx.RequestError | None
Plan = Generator[Request | float, Outcome, T]
"""Yields a request, and is sent its outcome; or yields seconds to pause for."""


def http_settings(url: str | None, key: str | None, options: Options) -> dict[str, Any]:
    """The arguments of an httpx client."""
    base = httpx.URL(url or os.environ.get("VERK_EDGE_URL") or DEFAULT_URL)
    if base.scheme not in ("http", "https") or not base.host:
        raise VerkError("invalid_option", f"url: must start with http:// or https://, as in {DEFAULT_URL}")
    key = (os.environ.get("VERK_API_KEY", "") if key is None else key).strip()
    # httpx would quote a header that it cannot send, key and all.
    if not (key.isascii() and key.isprintable()):
        raise VerkError("invalid_option", "key: must be printable ASCII")
    return {
        "base_url": base,
        "headers": {"content-type": "application/json"} | ({"authorization": f"Bearer {key}"} if key else {}),
        "timeout": httpx.Timeout(options.timeout, pool=None),
        # A cluster's HTTP_PROXY cannot reach this machine's loopback.
        "trust_env": base.host not in ("127.0.0.1", "localhost", "::1"),
    }


def _read(outcome: Outcome, parse: Callable[[Any], T]) -> T:
    if not isinstance(outcome, httpx.Response):
        assert outcome is not None
        hint = "is `verk serve` running, or VERK_EDGE_URL set?"
        raise EdgeError("unreachable", f"no reply from {outcome.request.url}: {outcome!r}; {hint}") from outcome
    status = outcome.status_code
    if status >= 500 and re.search("error code: 1102|exceeded resource limits", outcome.text, re.IGNORECASE):
        raise EdgeError(OVER_LIMITS, f"{outcome.url} went over the Worker's limit on CPU time or memory", status)
    try:
        body = outcome.json()
        if outcome.is_success and "error" not in body:
            return parse(body)
        error = EdgeError(body["error"]["code"], body["error"]["message"], status)
    except (ValueError, KeyError, TypeError) as cause:
        raise EdgeError("bad_reply", f"{outcome.url} gave a {status} that is not verk's: {cause!r}", status) from cause
    raise error


def _is_transient(error: EdgeError) -> bool:
    if error.status is None:
        return True
    return error.code != "not_configured" and (error.status in (408, 429) or error.status >= 500)


def _retry_after(outcome: Outcome) -> float:
    header = outcome.headers.get("retry-after", "") if isinstance(outcome, httpx.Response) else ""
    return float(header) if header.isdecimal() else 0.0


def call(request: Request, parse: Callable[[Any], T], options: Options) -> Plan[T]:
    retry = 0
    while True:
        outcome = yield request
        try:
            return _read(outcome, parse)
        except EdgeError as error:
            if retry >= options.retries or not _is_transient(error):
                raise
        # Jitter keeps workers apart. It comes from the system, because trainers seed every process alike.
        backoff = min(options.retry_delay * 2**retry, MAX_BACKOFF) * random.SystemRandom().uniform(0.75, 1.25)
        yield float(min(max(backoff, _retry_after(outcome)), MAX_RETRY_AFTER))
        retry += 1
