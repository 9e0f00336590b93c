import pandas as pd
import pytest

from simstudy.report.paper.scorecard import (
    Value,
    build_scorecard,
    needs_correction,
    rescaled_mcse,
    verdict,
)


def card(*values):
    ids = [str(place) for place in range(len(values))]
    printed = pd.DataFrame({"id": ids, "table": "1", "label": "x", "published": 3.0, "decimals": 1})
    return build_scorecard(printed, dict(zip(ids, values, strict=True)))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Value(), "not run"),
        (Value(3.05), "matches"),
        (Value(3.06), "differs"),
        (Value(3.34, mcse=0.1), "consistent"),
        (Value(3.36, mcse=0.1), "differs"),
        (Value(4.54, mcse=0.3, published_mcse=0.4), "consistent"),
        (Value(4.56, mcse=0.3, published_mcse=0.4), "differs"),
        (Value(3.34, published_mcse=0.1), "consistent"),
        (Value(2, span=(2, 4), share=0.09), "consistent"),
        (Value(2, span=(2, 4), share=0.0), "differs"),
        (Value(2, span=(1, 2.9)), "differs"),
    ],
)
def test_the_verdict_allows_for_rounding_and_both_simulations(value, expected):
    assert verdict(3.0, 1, value) == expected


def test_a_paper_with_fewer_replicates_has_a_larger_error():
    assert rescaled_mcse(0.01, 10_000, 100) == pytest.approx(0.1)


def test_only_a_number_that_differs_has_a_cause():
    rows = card(Value(3, cause="misprint"), Value(4, cause="misprint"), Value(4), Value())
    assert list(rows["cause"]) == ["", "misprint", "unknown", ""]
    with pytest.raises(ValueError, match="cause='bad luck'"):
        card(Value(4, cause="bad luck"))


def test_an_agreement_needs_the_mistake_only_if_the_corrected_value_would_differ():
    rows = card(
        Value(3, corrected=3.2),
        Value(3, mcse=0.1, corrected=3.2),
        Value(3.2, mcse=0.1, corrected=5),
        Value(4, corrected=5),
        Value(3),
    )
    assert list(needs_correction(rows)) == [True, False, True, False, False]
