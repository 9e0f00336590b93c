import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from simstudy.errors import FitError, SettingError
from simstudy.io import load_dataset
from simstudy.models import bootstrap

KINDS = ["stationary", "circular", "moving"]


def ar1(n, phi=0.6, seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n))


@given(st.integers(2, 40), st.integers(1, 40), st.sampled_from(KINDS))
def test_indices_form_blocks(n, length, kind):
    length = min(length, n)
    rows = bootstrap.indices(1, n, length, kind=kind, draws=8)
    assert rows.shape == (8, n)
    assert 0 <= rows.min() <= rows.max() < n
    np.testing.assert_array_equal(rows[:3], bootstrap.indices(1, n, length, kind=kind, draws=3))
    steps = np.diff(rows)[:, np.arange(1, n) % length > 0]
    if kind != "stationary":
        assert ((steps if kind == "moving" else steps % n) == 1).all()


def test_stationary_blocks_have_the_mean_length_asked_for():
    n = 200_000
    rate = np.mean(np.diff(bootstrap.indices(0, n, 4.5)) % n != 1)
    assert rate == pytest.approx(1 / 4.5, abs=4 * np.sqrt(1 / 4.5 / n))


@pytest.mark.parametrize("kind", KINDS)
def test_only_moving_blocks_underweight_the_ends(kind):
    rows = bootstrap.indices(0, 20, 5, kind=kind, draws=5000)
    for end in (0, 19):
        counts = (rows == end).sum(axis=1)
        expected = 4 / 16 if kind == "moving" else 1
        assert counts.mean() == pytest.approx(expected, abs=4 * counts.std() / np.sqrt(5000))


def test_block_length_matches_the_np_package():
    lengths = bootstrap.block_length(load_dataset("otolith")["o18"][22:])
    assert lengths == pytest.approx((1.49, 1.70), abs=0.005)


def test_block_length_is_near_the_ar1_optimum():
    n, phi = 20_000, 0.6
    found = np.mean([bootstrap.block_length(ar1(n, phi, seed)).stationary for seed in range(10)])
    assert found == pytest.approx((n * (2 * phi / (1 - phi**2)) ** 2) ** (1 / 3), rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_standard_error_of_a_mean_allows_for_dependence(kind):
    y = ar1(5000)
    result = bootstrap.run(y, np.mean, kind=kind, draws=500)
    # The long-run value is twice the one that ignores dependence.
    assert result.se["statistic"] == pytest.approx(1 / 0.4 / np.sqrt(5000), rel=0.2)
    draws = bootstrap.resample(y, kind=kind, draws=500).mean(axis=1)
    np.testing.assert_allclose(result.draws["statistic"], draws)
    assert result.bias["statistic"] == pytest.approx(draws.mean() - y.mean())
    low, high = result.interval(0.9)["statistic"]
    assert np.mean((low <= draws) & (draws <= high)) == pytest.approx(0.9, abs=0.005)
    reflected = (2 * y.mean() - high, 2 * y.mean() - low)
    assert result.interval(0.9, "basic")["statistic"] == pytest.approx(reflected)


def test_failures_are_counted_by_reason():
    def first(y):
        if y[0] == 1:
            raise FitError("starts at one")
        return {"first": np.nan if y[0] == 2 else y[0]}

    result = bootstrap.run(np.arange(12), first, length=3, draws=200)
    assert set(result.failures) == {"starts at one", "the statistic is not finite"}
    assert len(result.draws["first"]) + sum(result.failures.values()) == 200


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"length": 51}, "length=51"),
        ({"length": 2.5, "kind": "moving"}, "length=2.5"),
        ({"kind": "block"}, "kind='block'"),
        ({"statistic": np.sort}, "a number, or a mapping"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(SettingError, match=words):
        bootstrap.run(ar1(50), **{"statistic": np.mean, **settings})


def test_nonoverlapping_blocks_are_the_whole_blocks_of_the_series():
    rows = bootstrap.indices(0, 14, 4, kind="nonoverlapping", draws=3000)
    starts = rows[:, ::4]
    np.testing.assert_array_equal(rows, (starts[:, :, None] + range(4)).reshape(-1, 16)[:, :14])
    values, counts = np.unique(starts, return_counts=True)
    assert values.tolist() == [0, 4, 8]
    np.testing.assert_allclose(counts / starts.size, 1 / 3, atol=4 * (2 / 9 / starts.size) ** 0.5)
    with pytest.raises(SettingError, match="length"):
        bootstrap.indices(0, 14, 8, kind="nonoverlapping")


def test_nonoverlapping_blocks_give_a_mean_the_variance_of_the_block_means():
    y = ar1(200)
    result = bootstrap.run(y, np.mean, kind="nonoverlapping", length=10, draws=4000)
    exact = y.reshape(20, 10).mean(axis=1).std() / 20**0.5
    assert result.se["statistic"] == pytest.approx(exact, rel=4 / (2 * 4000) ** 0.5)
    automatic = bootstrap.run(y, np.mean, kind="nonoverlapping", draws=2).length
    assert automatic == round(bootstrap.block_length(y).stationary)


def test_segments_are_resampled_from_themselves():
    y = ar1(60) + np.repeat([0, 100], [20, 40])
    result = bootstrap.run(y, lambda x: {"low": x[:20].max(), "high": x[20:].min()}, breaks=[20])
    assert result.draws["low"].max() < 50 < result.draws["high"].min()
    for breaks in ([30, 20], [60], [0], [2.5]):
        with pytest.raises(SettingError, match="breaks"):
            bootstrap.run(y, np.mean, breaks=breaks)
