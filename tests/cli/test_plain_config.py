import pytest

from simstudy.cli import config, plain_config
from simstudy.cli.config_files import options
from simstudy.errors import SettingError

VALUES = "0 -0 7 -12 007 1_0 0.50 -1.5 1e3 .5 5. null Null TRUE false Inf nan e3 a_1 a-b [1] no"
LINES = [
    *(f"fit model={model}" for model in options("model")),
    *(f"fit model.p={value} model=arma" for value in VALUES.split()),
    *("compare", "compile", "replay", "report", "reproduce", "submit", "summarize"),
    "fit model=ar model=arma level=0.9 level=0.8 column=007",
    "fit column=a column=null",
    "fit model=arma ~seed",
    "fit model=arma ++seed=2",
    "submit sbatch=3",
]


def with_types(value):
    if isinstance(value, dict):
        return {key: with_types(item) for key, item in value.items()}
    return repr(value)


@pytest.mark.parametrize("line", LINES)
def test_the_result_is_hydras(line):
    name, *arguments = line.split()
    text = ["column"] if name == "fit" else []
    ours, hydras = (module.compose(name, arguments, text) for module in (plain_config, config))
    assert with_types(ours) == with_types(hydras)


@pytest.mark.parametrize("line", ["model=arna", "model=ar model.z=1", "sede=1", "seed.a=1"])
def test_a_mistake_is_refused(line):
    with pytest.raises(SettingError):
        plain_config.compose("fit", line.split())


def test_an_ordinary_line_does_not_use_hydra(monkeypatch):
    monkeypatch.delattr(config, "compose")
    assert plain_config.compose("fit", ["model=arma", "model.p=2"])["model"]["p"] == 2
