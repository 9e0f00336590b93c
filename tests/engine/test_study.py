from functools import partial

import pytest
import toy

from simstudy import Design, SettingError, Target, run


def test_a_cells_id_comes_from_its_values():
    one = Design({"n": [5, 100], "mu": [0.5]}).expand()
    other = Design(cells=[{"mu": 0.5, "n": 1e2}]).expand()
    assert other[0].id == one[1].id != one[0].id


def test_listed_cells_cross_the_grid_and_filters_apply():
    design = Design({"n": [5, 20]}, [{"mu": 0}, {"mu": 9}], where=[lambda n, mu: n > mu])
    assert [tuple(cell.factors.values()) for cell in design.expand()] == [(0, 5), (0, 20), (9, 20)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicates": 0}, "replicates=0"),
        ({"replicates": 2.5}, "replicates=2.5"),
        ({"replicates": True}, "replicates=True"),
        ({"seed": -1}, "seed=-1"),
        ({"keep": "all"}, "one of replicates, summary"),
        ({"reference": "meen"}, "did you mean mean"),
        ({"estimators": {}}, "estimators={}"),
        ({"estimators": {"m": "mean"}}, "estimator.m='mean'"),
        ({"estimators": {"m": toy.dies}}, "estimator.m needs unless"),
        ({"process": partial(toy.normal, nu=1)}, "process.nu is not a setting"),
        ({"process": lambda n, mu: n}, "no argument `rng`"),
        ({"design": {"m": [1]}}, "design factor='m'"),
        ({"design": {"n": []}}, "at least one value"),
        ({"design": {"n": [5, 5.0]}}, "one cell twice"),
        ({"design": {"n.3": [1]}}, "names a part 3 that is not there"),
        ({"design": {"estimator.nobody.n": [1]}}, "design factor='estimator.nobody.n'"),
        ({"match": "labels"}, "one of auto, states, truth, none"),
        ({"names": {"mu": 1}}, "names={'mu': 1}"),
        ({"batch_size": 0}, "batch_size=0"),
        ({"design": {"n": range(10**4), "mu": range(10**4)}}, "limit is 5,000,000"),
        ({"design": Design({"n": [5]}, where=[lambda n: False])}, "No cell"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(changes, message):
    with pytest.raises(SettingError, match=message):
        toy.study(**changes)


def test_bad_targets_are_refused():
    with pytest.raises(SettingError, match="target_mcse=0"):
        Target(0)
    with pytest.raises(SettingError, match="did you mean cover"):
        toy.study(target=Target(0.1, "covr"))


def test_a_whole_float_counts_as_replicates():
    assert toy.study(replicates=1e3).replicates == 1000


def test_several_processes_become_a_factor():
    processes = {"low": partial(toy.normal, mu=-3), "high": toy.Normals(mu=3)}
    summary = run(toy.study(process=processes, design={"n": [5]}, estimators={"m": toy.mean}))
    assert list(summary.columns[:4]) == ["cell", "process", "n", "estimator"]
    assert dict(zip(summary["process"], summary["truth"], strict=True)) == {"low": -3, "high": 3}


def test_factors_reach_estimators_unless_they_set_their_own():
    def echo(y, n):
        return {"seen": n}

    estimators = {"open": echo, "fixed": partial(echo, n=7)}
    summary = run(toy.study(estimators=estimators, design={"n": [5]}, replicates=2))
    assert summary["mean"].tolist() == [5, 7]


def test_list_factors_become_text_and_labels_need_no_taker():
    design = Design(cells=[{"mu": [0.5], "tag": "a"}, {"mu": 1, "tag": "b"}], labels=["tag"])
    summary = run(toy.study(design=design, estimators={"m": toy.mean}, replicates=2))
    assert summary["mu"].tolist() == ["[0.5]", "1"]
    assert summary["tag"].tolist() == ["a", "b"]
