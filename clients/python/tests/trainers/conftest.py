from importlib.util import find_spec

import pytest
from tiny import save_model

# TRL's and verl's dependencies clash, so each is tested in an environment of its own.
MISSING = [trainer for trainer in ("trl", "verl") if not find_spec(trainer)]
collect_ignore_glob = [f"test_{trainer}*.py" for trainer in MISSING]


def pytest_configure():
    if len(MISSING) == 2:
        raise pytest.UsageError("install clients/python[trl] or clients/python[verl]")


def pytest_terminal_summary(terminalreporter):
    for trainer in MISSING:
        terminalreporter.write_line(f"{trainer} is not installed, so its tests were left out")


@pytest.fixture(scope="session")
def model_dir(tmp_path_factory):
    path = tmp_path_factory.mktemp("model")
    save_model(path)
    return str(path)
