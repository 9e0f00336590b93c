import doctest

import pytest

from simstudy.io import datasets, series


@pytest.mark.parametrize("module", [datasets, series])
def test_the_examples_in_the_docstrings_hold(module):
    failed, tried = doctest.testmod(module)
    assert (failed, tried > 0) == (0, True)
