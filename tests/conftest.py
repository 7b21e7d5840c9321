import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

sys.modules["pylsl"] = None  # it may load only in a namespace: see acquisition/namespace.py

settings.register_profile(
    "fastmi",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("fastmi")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    folder = os.environ.get("FASTMI_DATA")
    if not folder:
        pytest.skip("set FASTMI_DATA to the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture
def put(tmp_path):
    """Write text or bytes to a file under the test's folder, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
