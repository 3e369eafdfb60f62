import socket
from contextlib import contextmanager
from pathlib import Path

REPO = Path(__file__).parents[3]


def flatten(nested):
    if isinstance(nested, list | tuple):
        return [leaf for part in nested for leaf in ["[", *flatten(part), "]"]]
    return [nested]


@contextmanager
def dead_url():
    """A port that this test holds and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
