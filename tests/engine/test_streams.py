import numpy as np
import pytest

from simstudy import Streams
from simstudy.models.common import draws


@pytest.mark.parametrize("draw", [Streams.draw, draws.draw])
def test_a_seed_gives_the_numbers_of_the_first_release(draw):
    assert np.hstack(draw(Streams((1, "cell", "data"), 7, 9), 2, 1)).tolist() == [
        [0.3087344628375545, -0.4385387847026245, 0.6963067498889669],
        [-0.613149179397107, 0.35667556436371467, 0.3765087793291181],
    ]


@pytest.mark.parametrize(
    ("count", "normal", "uniform"), [(300, 3000, 20), (5, 0, 3), (5, 3, 0), (0, 1, 1)]
)
def test_the_kernel_draws_what_numpy_draws(count, normal, uniform):
    streams = Streams((2, "cell"), 2**40, 2**40 + count)
    assert draws._kernel_agrees()
    np.testing.assert_equal(draws.draw(streams, normal, uniform), streams.draw(normal, uniform))


def test_a_kernel_that_is_wrong_only_in_the_tail_is_not_used(monkeypatch):
    def fill_wrongly(seeds, normal, uniform):
        fill(seeds, normal, uniform)
        normal[np.abs(normal) > 3.66] *= 1 + 2.0**-52

    fill, streams = draws._fill, Streams((3,), 0, 10)
    monkeypatch.setattr(draws, "_fill", fill_wrongly)
    monkeypatch.setattr(draws, "_kernel_agrees", draws._kernel_agrees.__wrapped__)
    expected = streams.draw(5000)
    assert np.abs(expected.normal).max() > 3.66
    np.testing.assert_equal(draws.draw(streams, 5000), expected)


def test_a_replicate_is_the_same_in_any_range():
    whole = Streams((1, "cell"), 0, 40).draw(normal=7, uniform=3)
    part = Streams((1, "cell"), 17, 19).draw(normal=7, uniform=3)
    assert np.array_equal(part.normal, whole.normal[17:19])
    assert np.array_equal(part.uniform, whole.uniform[17:19])


def test_draw_gives_the_generators_numbers():
    streams = Streams((1, "cell"), 3, 9)
    expected = streams.stack(lambda rng: np.r_[rng.standard_normal(5), rng.random(2)])
    assert np.array_equal(np.hstack(streams.draw(5, 2)), expected)


def test_streams_are_uncorrelated():
    n = 20_000
    base = Streams((1, "a"), 0, n)
    others = [Streams((2, "a"), 0, n), Streams((1, "b"), 0, n), Streams((1, "a"), 1, n + 1)]
    first = [each.draw(normal=1).normal[:, 0] for each in (base, base.child("x"), *others)]
    assert np.abs(np.corrcoef(first) - np.eye(5)).max() < 4 / n**0.5
    assert abs(first[0].var() - 1) < 4 * (2 / n) ** 0.5


def test_spawned_generators_differ_by_replicate_and_repeat():
    spawned = Streams((1,), 0, 3).stack(lambda rng: rng.spawn(1)[0].random())
    assert len(set(spawned)) == 3
    assert Streams((1,), 2, 3).stack(lambda rng: rng.spawn(1)[0].random()) == spawned[2]
    assert Streams((1, "cell", "data"), 7, 8).stack(lambda rng: rng.spawn(1)[0].random()) == [
        0.43390816448648206  # As in the first release.
    ]
