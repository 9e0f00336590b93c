import json
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def tsdyn():
    return json.loads(Path(__file__).with_name("tsdyn_lynx.json").read_text())


@pytest.fixture(scope="session")
def lynx(tsdyn):
    return np.array(tsdyn["x"])


@pytest.fixture(scope="session")
def tied():
    """Changes of a series published to one decimal: equal values differ in their last bits."""
    rng = np.random.default_rng(4)
    changes = [0.0]
    for shock in rng.normal(0, 0.15, 300):
        changes.append((0.8 if changes[-1] <= 0.1 else -0.3) * changes[-1] + shock)
    return np.diff(np.round(7 + np.cumsum(changes), 1))
