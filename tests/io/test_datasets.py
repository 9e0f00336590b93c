from importlib import resources

import pytest

from simstudy.errors import SettingError
from simstudy.io import load_dataset
from simstudy.io.datasets import DATASETS

SHAPES = {"geyser": (299, 2), "hamilton_gnp": (135, 2), "laser": (10_093, 1), "otolith": (34, 5)}


@pytest.mark.parametrize("name", DATASETS)
def test_a_data_set_is_complete_and_credited(name):
    frame = load_dataset(name)
    assert frame.shape == SHAPES[name]
    assert frame.notna().all(axis=None)
    assert f"`{name}.csv`" in (resources.files("simstudy.io") / "data/CREDITS.md").read_text()


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(SettingError, match="did you mean geyser"):
        load_dataset("geysir")
