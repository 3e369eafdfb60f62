import os
import re
import subprocess
from contextlib import contextmanager

import pytest
from support import REPO

from verk import Client

os.environ.update(
    OMP_NUM_THREADS="1",
    HF_HUB_OFFLINE="1",
    HF_HUB_DISABLE_TELEMETRY="1",
    TOKENIZERS_PARALLELISM="false",
    CUDA_VISIBLE_DEVICES="",
    RAY_USAGE_STATS_ENABLED="0",
    # Ray and gloo then bind to loopback alone.
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    GLOO_SOCKET_IFNAME="lo0" if os.uname().sysname == "Darwin" else "lo",
)
os.environ.pop("VERK_API_KEY", None)
os.environ.pop("VERK_EDGE_URL", None)


@contextmanager
def worker(*flags):
    """The real Worker under miniflare."""
    command = ["node", REPO / "bin/verk.js", "serve", "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())
            assert url, "the Worker did not start; run `npm run build`"
            yield url[0]
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def edge_url():
    with worker() as url:
        yield url


@pytest.fixture(scope="session", params=["task.ts", "task.py"])
def task_url(request):
    """A Worker with the task that `verk init` writes."""
    with worker("--env", REPO / "template" / request.param) as url:
        yield url


@pytest.fixture
def client(edge_url):
    with Client(edge_url) as opened:
        yield opened
