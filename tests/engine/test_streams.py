import numpy as np

from simstudy import Streams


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
