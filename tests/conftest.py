"""Hypothesis profiles, and the fixtures that all tests share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

UNTIMED = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=60, derandomize=True, database=None, **UNTIMED)
settings.register_profile("thorough", max_examples=3000, derandomize=False, **UNTIMED)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of published instances, which are not part of the repository."""
    folder = os.environ.get("PIVOTLPCC_DATA")
    if not folder:
        pytest.skip("PIVOTLPCC_DATA is not set")
    assert Path(folder).is_dir(), f"PIVOTLPCC_DATA is {folder!r}, which is not a folder"
    return Path(folder)


@pytest.fixture(scope="session")
def cases():
    """The folder of small problems with one trap each."""
    return Path(__file__).parent / "cases"
