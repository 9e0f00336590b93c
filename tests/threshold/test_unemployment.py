"""The correct methods on Cavarga's series, against separately computed values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy.models import star, threshold


@pytest.fixture(scope="module")
def changes(shared):
    rows = pd.read_csv(shared / "data" / "LFS_unemployment.csv", header=None)
    return np.diff(rows[1][rows[0].str.match(r"\d{4} Q")].astype(float))


def test_setar(changes):
    model = threshold.fit(changes[:170], regimes=None, max_p=7)
    assert (model.model, model.counts.tolist()) == ("SETAR(2; 2, 2), delay 2", [127, 41])
    assert model.rss == pytest.approx(4.382843, abs=1e-6)
    assert_allclose([*model.se.values()][:3], [0.016963, 0.089317, 0.108065], atol=1e-6)
    assert model.one_step(changes[170:]).mse[0] == pytest.approx(0.0319, abs=5e-5)
    test = threshold.sup_f_test(changes[:170], p=2, d=2)
    assert test.statistic == pytest.approx(23.1006, abs=1e-4)
    assert test.p_value < 0.01


def test_sandwich_at_the_best_grid_point(changes):
    model = star.fit(changes, p=2, d=2, gamma=10, thresholds=0.1314)
    # The reference divides by the 189 points, not by the 187 rows.
    se = np.sqrt(np.diag(model.sandwich())[:6] * 187 / 189)
    assert_allclose(se, [0.0550, 0.1597, 0.1321, 0.0774, 0.1850, 0.2268], atol=5e-5)
