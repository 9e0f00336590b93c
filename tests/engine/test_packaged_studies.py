import dataclasses

import numpy as np
import pytest

import simstudy
from simstudy.cli.config import options
from simstudy.engine.execution.attempts import recording
from simstudy.engine.execution.evaluate import Evaluator
from simstudy.measures.replicates import join

PROMISED = (
    "lyman_ar lyman_mcwm mcwm setar star linearity_tests mixture_ar broken_arma mean_switching "
    "regime_count"
)


def test_the_promised_studies_exist():
    assert set(PROMISED.split()) <= options("study").keys()


@pytest.mark.parametrize("name", options("study"))
def test_a_replicate_does_not_depend_on_its_batch(name):
    study = dataclasses.replace(simstudy.load_study(name), replicates=5)
    names = list(study.estimators)
    # The first cells of uniform_mixture show a model that is hardly identified.
    for cell in (study.cells[-1 if name == "uniform_mixture" else 0], study.cells[-1]):
        with recording() as recorder:
            whole = Evaluator(study.replicate_spec, recorder).evaluate(cell, names, 0, 5)
            for estimator, expected in whole.items():
                pieces = [
                    Evaluator(study.replicate_spec, recorder).evaluate(
                        cell, [estimator], start, stop
                    )[estimator]
                    for start, stop in ((0, 1), (1, 5))
                ]
                split = join(pieces)
                assert len(expected.failures) < 5, (estimator, expected.failures)
                assert (split.failures, split.warnings) == (expected.failures, expected.warnings)
                assert list(split.columns) == list(expected.columns)
                for column, values in expected.columns.items():
                    np.testing.assert_array_equal(split.columns[column], values, err_msg=column)
