import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

from simstudy.cli import config
from simstudy.cli.main import main
from simstudy.models import threshold
from simstudy.timeline import future_labels, label_texts

MONTHS = pd.period_range("2000-01", periods=200, freq="M")


def made_up():
    rng, y = np.random.default_rng(5), np.zeros(len(MONTHS))
    for t in range(1, len(y)):
        y[t] = (1 - 0.4 * y[t - 1] if y[t - 1] <= 0 else 0.7 * y[t - 1] - 1) + rng.normal(0, 0.5)
    return y.round(3)


Y = made_up()


@pytest.fixture
def run(tmp_path, capsys):
    def run(*arguments, status=0, name="value", values=Y, **others):
        path = tmp_path / "my séries.csv"
        pd.DataFrame({name: values, **others}, MONTHS[: len(values)].rename("date")).to_csv(path)
        code = main(["fit", str(path), *arguments])
        shown = capsys.readouterr()
        assert (code != 0) == (status != 0), shown.err
        if "format=json" in arguments and not code:
            return json.loads(shown.out, parse_constant=pytest.fail)
        return shown.err if code else shown.out

    return run


@pytest.mark.parametrize("model", config.options("model"))
def test_every_model_gives_strict_json(run, model):
    record = run(f"model={model}", "format=json")
    assert record["n"] == len(Y)
    assert record["params"]
    assert all(isinstance(value, int | float) for value in record["params"].values())
    assert record["se"].keys() <= record["params"].keys()


def test_the_command_gives_the_library_s_fit_and_forecast(run):
    record = run("model=setar", "model.p=1", "model.d=1", "forecast=3", "seed=4", "format=json")
    fit = threshold.fit(Y, p=1, d=1)
    assert (record["params"], record["rss"]) == (fit.params, fit.rss)
    assert record["thresholds"] == fit.thresholds.tolist()
    assert record["forecast"]["mean"] == fit.forecast(3, rng=4).mean.tolist()
    assert record["forecast"]["time"] == ["2016-09", "2016-10", "2016-11"]


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-6)])
@pytest.mark.parametrize("transform", ["none", "diff"])
def test_units_do_not_change_the_regimes(run, shift, scale, transform):
    arguments = ("model=setar", f"transform={transform}", "diagnostics=false", "format=json")
    plain, moved = (run(*arguments, values=y) for y in (Y.round(1), Y.round(1) * scale + shift))
    for key in ("orders", "delay", "regime_counts"):
        assert moved[key] == plain[key]


def test_breaks_are_positions_from_one_with_their_dates(run):
    record = run("model=breaks", "format=json", values=Y + 9 * (np.arange(200) >= 120))
    assert (record["breaks"], record["break_times"]) == ([120], ["2009-12"])


def test_an_external_input_is_aligned_after_a_transform(run):
    z = np.random.default_rng(1).normal(size=200).round(3)
    settings = ("model=setar", "model.p=1", "model.d=1", "diagnostics=false", "format=json")
    record = run("exog=Z", "transform=diff", *settings, z=z)
    assert record["rss"] == pytest.approx(threshold.fit(np.diff(Y), p=1, d=1, exog=z[1:]).rss)


def test_the_table_and_the_plot_keep_a_name_as_text(run, tmp_path):
    name, plot = "[/bold] $\\x$ ${y}, €", tmp_path / "new folder" / "fit.png"
    shown = run("model=ar", f"column={name}", "forecast=2", f"plot={plot}", name=name)
    assert all(part in shown for part in (name, "phi1", "Ljung-Box", "2016-10"))
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_plot_of_a_regime_count_shows_its_map(run, tmp_path):
    run("model=regime_count", "model.p=1", "diagnostics=false", f"plot={tmp_path / 'count.svg'}")
    assert "map column" in (tmp_path / "count.svg").read_text()


@pytest.mark.filterwarnings("error")
def test_dates_are_continued_without_a_warning():
    days = pd.DatetimeIndex(["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"])
    assert label_texts(future_labels(days, 4))[2:] == ["2024-01-12", "2024-01-15"]
    assert future_labels(days[:2], 1) is None
    assert future_labels(days[[0, 1, 4]], 1) is None


def test_standard_input(monkeypatch, capsys):
    text = "Titel\n\nWert\n" + "\n".join(map(str, Y)).replace(".", ",")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert main(["fit", "-", "model=ar", "format=json"]) == 0
    shown = capsys.readouterr()
    assert json.loads(shown.out)["n"] == 200
    assert "note:" in shown.err


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ((), Y, "Choose a model"),
        (("model=setr",), Y, "did you mean setar"),
        (("model=ar", "model.q=1"), Y, "model.q is not a key"),
        (("model=ar", "+model.q=1"), Y, "model.q is not a key"),
        (("model=ar", "plot=a.doc"), Y, "ending in .png"),
        (("model=ar", "forecast=-1"), Y, "forecast=-1"),
        (("model=ar", "transform=sqrt"), Y, "one of diff"),
        (("model=ar", "exog=date"), Y, "no external input"),
        (("model=ar",), np.full(50, 2.5), "column 'value' is constant"),
        (("model=ar", "transform=diff"), np.arange(50) / 10, "after diff is constant"),
        (("model=setar", "model.p=2"), Y[:5], "too few points"),
        (("model=ar",), np.where(np.arange(200) == 9, np.nan, Y), "line 11: a gap"),
    ],
)
def test_a_mistake_is_named(run, arguments, values, message):
    assert message in run(*arguments, values=values, status=1)


def test_a_model_lists_its_keys(capsys):
    assert main(["fit", "model=setar"]) == 0
    assert "trim:" in capsys.readouterr().out


def test_a_forecast_that_runs_away_is_pointed_out(run):
    growing = 1.05 ** np.arange(100) + Y[:100]
    for steps, noted in ((2, False), (100, True)):
        record = run(
            "model=ar",
            "model.method=ls",
            "model.p=1",
            f"forecast={steps}",
            "format=json",
            values=growing,
        )
        assert any("times the data's range" in note for note in record["notes"]) == noted


def test_a_forecast_after_a_transform_is_also_given_in_levels(run):
    values = np.exp(Y.cumsum() / 100).round(6)
    arguments = ("model=ar", "model.p=1", "transform=[log,seasonal_diff]", "forecast=2")
    record = run(*arguments, "format=json", values=values)
    expected = values[-12:-10] * np.exp(record["forecast"]["upper"])
    np.testing.assert_allclose(record["forecast_levels"]["upper"], expected)
    assert record["forecast_levels"]["time"] == ["2016-09", "2016-10"]
    assert "Forecast in levels" in run(*arguments, values=values)
