import os
from pathlib import Path

# On matrices this small, the threads of BLAS only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest

import multishift

SHARED = Path(__file__).resolve().parents[3] / "shared"


@pytest.fixture
def shared():
    """Finds other people's files, which lie beside the repository."""

    def find(name):
        if not (SHARED / name).exists():
            assert os.environ.get("CI") != "true", f"{SHARED / name} is missing"
            pytest.skip(f"{SHARED / name} is missing")
        return SHARED / name

    return find


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def gauge():
    """Small enough for dense matrices, with extents that tell the axes apart."""
    return multishift.GaugeField.generate((2, 4, 2, 4), 5.8, sweeps=10, seed=3)
