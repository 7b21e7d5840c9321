import pytest

import fastmi
from tests.subjects import runs


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    """The file of a decoder for the simulated person."""
    path = tmp_path_factory.mktemp("model") / "me.fastmi"
    fastmi.train(runs(0, n_trials=20)).save(path)
    return path
