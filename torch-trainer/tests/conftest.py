import os
import tempfile

# transformers copies a folder's code to this place before it runs it.
MODULES = tempfile.TemporaryDirectory()
os.environ.update(HF_HUB_OFFLINE="1", USE_HUB_KERNELS="0", HF_MODULES_CACHE=MODULES.name)

import pytest  # noqa: E402
from tiny import CONFIGS, write_tiny  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--heavy", action="store_true", help="every architecture, also in bfloat16 and with every weight")


def pytest_generate_tests(metafunc):
    is_heavy = metafunc.config.getoption("heavy")
    if "family" in metafunc.fixturenames:
        metafunc.parametrize("family", list(CONFIGS)[: None if is_heavy else 5])
    if "learned" in metafunc.fixturenames:
        metafunc.parametrize("learned", ["adapter", "every weight"] if is_heavy else ["adapter"])
    if "precision" in metafunc.fixturenames:
        metafunc.parametrize("precision", ["float32", "bfloat16"] if is_heavy else ["float32"])


@pytest.fixture(scope="session")
def folder_of(tmp_path_factory):
    root = tmp_path_factory.mktemp("models")
    return lambda name: str(root / name) if (root / name).exists() else write_tiny(root / name, name)
