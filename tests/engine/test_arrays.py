import pyarrow as pa
import pytest

from simstudy.engine.storage import arrays


@pytest.mark.parametrize(
    "values",
    [
        ["a", None, "β", "", "a"],
        ["same"] * 3,
        ["a", "b", "a"],
        [True, False] * 9,
        [1, -(2**62)],
        [0.5, float("inf")],
        [1.5, None],
    ],
)
def test_a_column_is_what_arrow_would_make(values):
    found = arrays.column(values)
    found.validate(full=True)
    assert found.equals(pa.array(values))


@pytest.mark.parametrize("values", [[], [None], [None, None]])
def test_texts_without_any_text_keep_their_type(values):
    assert arrays.texts(values).equals(pa.array(values, pa.string()))
