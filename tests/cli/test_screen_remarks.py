"""What a run says beside its numbers."""

import re
from functools import partial

import pytest

import simstudy
from simstudy import Study
from simstudy.cli.summary_view import summary_lines
from simstudy.errors import RunError
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("error::simstudy.notices.SimstudyWarning")


def normal(rng):
    return rng.standard_normal(2), {"a": 0, "b": 0}


def shifted(y, by=0):
    return {"a": y[0] + by}


def screen_of(folder, estimator, parameters=()):
    simstudy.run(Study(normal, {"e": estimator}, replicates=100), folder, n_jobs=1)
    return "\n".join(summary_lines(folder / "summary.parquet", "study", parameters))


def test_a_column_has_one_number_of_decimals(tmp_path):
    text = screen_of(tmp_path, lambda y: {"a": y[0] / 2, "b": y[1] / 20})
    biases = re.findall(r"^e +[ab] +-?0\.(\d+) ", text, re.MULTILINE)
    assert list(map(len, biases)) == [3, 3]


def test_the_footnote_has_a_star_only_if_a_row_has(tmp_path):
    def wild(y):
        return {"a": y[0], "b": y[1] ** -5}

    assert "* A few" in screen_of(tmp_path / "all", wild)
    text = screen_of(tmp_path / "some", wild, ["a"])
    assert "*" not in text
    assert "dominate 1 of the summary's 2 rows" in " ".join(text.split())


def test_a_misnamed_p_value_is_noted():
    study = Study(normal, {"e": lambda y: {"pvalue": abs(y[0])}}, replicates=3, alpha=[0.05])
    with pytest.warns(SimstudyWarning, match="No estimator gave a `p_value`"):
        simstudy.run(study, n_jobs=1)


def test_the_advice_after_too_small_a_redo_names_all_estimators(tmp_path):
    def study(by):
        estimator = partial(shifted, by=by)
        return Study(normal, {"e": estimator, "f": estimator}, replicates=3)

    simstudy.run(study(0), tmp_path, n_jobs=1)
    with pytest.raises(RunError, match=r"redo=\[e,f\]"):
        simstudy.run(study(1), tmp_path, n_jobs=1, redo="e")
