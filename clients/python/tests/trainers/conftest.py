import pytest
from tiny import save_model


@pytest.fixture(scope="session")
def model_dir(tmp_path_factory):
    path = tmp_path_factory.mktemp("model")
    save_model(path)
    return str(path)
