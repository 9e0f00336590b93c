"""The figures on docs/papers/lyman.md, against the code and the published results."""

from pathlib import Path

import pandas as pd
import pytest

from simstudy.experiments.lyman import claims, iterative, process, reproduction, sample, steps
from simstudy.experiments.lyman.ar_results import printed_formula
from simstudy.models.ar import shaman_stine_bias
from simstudy.streams import Streams

ROOT = Path(__file__).parents[2]
PAGE = " ".join((ROOT / "docs/papers/lyman.md").read_text(encoding="utf-8").split())
PUBLISHED = ROOT / "results/published/lyman"


@pytest.mark.parametrize(
    "phrase",
    [
        f"one in {sample.ONE_IN} of the rest",
        f"a sample of the settings, {reproduction.QUICK_REPLICATES} replicates each",
        f"around +{process.CENTRE:g}",
        f"n from {process.MIN_LENGTH} to {process.MAX_LENGTH:,}",
        f"reaches {iterative.MAX_ITERATIONS} iterations",
        f"held at {steps.VARIANCE_FLOOR:g}",
        f"tests {len(claims.CLAIMS)} of the thesis's conclusions",
        f"up to {claims.MARGIN:g} times it, and much worse beyond {claims.MUCH:g} times",
    ],
)
def test_the_constants_are_the_codes(phrase):
    assert phrase in PAGE


def test_the_bias_formulas_are_the_codes():
    phi1, phi2 = 0.3, -0.4
    rows = [
        ("1 - 3 phi1 | -(1 + 3 phi1)", [phi1], 0, 1 - 3 * phi1, -(1 + 3 * phi1)),
        (
            "1 - phi1 - phi2 | -(1 + phi1 + phi2)",
            [phi1, phi2],
            0,
            1 - phi1 - phi2,
            -1 - phi1 - phi2,
        ),
        ("2 - 4 phi2 | -(2 + 4 phi2)", [phi1, phi2], 1, 2 - 4 * phi2, -(2 + 4 * phi2)),
    ]
    for text, phi, j, printed, correct in rows:
        assert text in PAGE
        found = printed_formula(phi)[j], shaman_stine_bias(phi)[j]
        assert found == pytest.approx((printed, correct))


def test_the_shares_are_those_of_the_results():
    fits = pd.read_csv(PUBLISHED / "tables/fits.csv")
    assert "is state 1 in about half of the data sets" in PAGE
    assert fits["share mislabelled"].between(0.45, 0.55).all()
    assert "most fits end that way" in PAGE
    assert fits["share stopped by a fall"].min() > 0.5
    assert "changes on about half of the steps" in PAGE
    states = process.PrintedMCWM().simulate(Streams((1,), 0, 200)).states
    assert (states[:, 1:] != states[:, :-1]).mean() == pytest.approx(0.5, abs=0.1)


def test_every_simulated_number_is_reached():
    assert "Reached with three changes" in PAGE
    verdicts = pd.read_csv(PUBLISHED / "scorecard.csv")["verdict"]
    assert set(verdicts) <= {"matches", "consistent"}
