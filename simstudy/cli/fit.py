"""usage: simstudy fit FILE model=NAME [column=NAME] [model.key=value ...] [key=value ...]

Fits a model to a series in a CSV, TSV, Parquet or Excel file (- is standard input), and prints its
estimates and diagnostics. NAME is ar, arma, setar, star, markov, mixture, breaks, bpbf, mcwm or
regime_count. `simstudy fit model=NAME` lists that model's keys; most are selected if left out.

  simstudy fit sales.csv model=arma transform=log_return forecast=12 plot=sales.png
  simstudy fit mgsx.csv frequency=quarterly transform=diff model=setar model.p=2 format=json
"""

import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy import checks, report
from simstudy.cli import config_files
from simstudy.cli.arguments import key_of, take_path
from simstudy.cli.fit_output import Outcome, print_json, print_tables
from simstudy.cli.plain_config import compose
from simstudy.engine.study.components import TARGET, locate
from simstudy.errors import DataError, FitError, SettingError
from simstudy.io.files import source_name
from simstudy.io.reading import FILE_OPTIONS, TEXT_OPTIONS, split_names
from simstudy.io.series import SERIES_OPTIONS, read_aligned
from simstudy.models.common.entry import fits_series
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import MAX_STEPS, Forecast
from simstudy.models.common.series import as_sample
from simstudy.notices import notify, shown_by
from simstudy.report.formats.escape import plain
from simstudy.transforms import step_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT = ("column", "exog", "time", "plot", "transform", *TEXT_OPTIONS)
_FIGURES = (".png", ".pdf", ".svg")
_LONG_SERIES = 20_000


def main(arguments: list[str]) -> int:
    models = config_files.options("model", config_files.user_dirs())
    if len(arguments) == 1 and key_of(arguments[0]) == "model":
        return _print_keys(arguments[0].partition("=")[2], models)
    path, rest = take_path(arguments, "a data file")
    if not any(key_of(word) == "model" for word in rest):
        raise SettingError(f"Choose a model with model=NAME: {checks.one_of('', models)}.")
    config = _checked(compose("fit", rest, text=_TEXT), models)
    function, settings = _model(config)

    options = {key: config[key] for key in (*SERIES_OPTIONS, *FILE_OPTIONS)}
    frame = read_aligned(path, config["column"], config["exog"], **options)
    for note in frame.attrs["notes"]:
        print(f"simstudy: note: {plain(note)}", file=sys.stderr)
    series = frame.iloc[:, 0]
    after = f" after {', '.join(config['transform'])}" if config["transform"] else ""
    label = f"{source_name(path)}: column {series.name!r}{after}"
    if config["exog"]:
        settings["exog"] = frame.iloc[:, 1:].squeeze(axis="columns")
    if len(series) >= _LONG_SERIES:
        advice = "orders and counts given as model.KEY= save the search for them"
        print(f"simstudy: fitting {len(series):,} points; {advice}.", file=sys.stderr, flush=True)
    fit = _fit(function, series, settings, label)
    doubts: list[str] = []
    with shown_by(doubts.append):
        forecast, levels = _forecasts(fit, config)
    outcome = Outcome(
        fit=fit,
        series=series,
        transform=config["transform"],
        reader_notes=frame.attrs["notes"],
        level=config["level"],
        diagnostics=config["diagnostics"],
        forecast=forecast,
        levels=levels,
        forecast_notes=list(dict.fromkeys(doubts)),
    )
    if config["plot"] is not None:
        figure = _figure(outcome, f"{series.name}{after}")
        config["plot"].parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(config["plot"], dpi=150)
        print(f"simstudy: wrote {config['plot']}", file=sys.stderr)
    (print_json if config["format"] == "json" else print_tables)(outcome)
    return 0


def _print_keys(name: str, models: Mapping[str, Path]) -> int:
    text = models[checks.choice("model", name, models)].read_text(encoding="utf-8")
    print(f"usage: simstudy fit FILE model={name} [model.key=value ...]\n")
    print("\n".join(f"  {line}" for line in text.splitlines() if not line.startswith(TARGET)))
    return 0


def _checked(config: dict[str, Any], models: Mapping[str, Path]) -> dict[str, Any]:
    """Refuse a bad setting before any time is spent on the fit."""
    if not isinstance(config.get("model"), dict):
        raise checks.refuse("model", config.get("model"), checks.one_of("", models))
    plot = config["plot"] and Path(config["plot"]).expanduser()
    if plot is not None and plot.suffix.lower() not in _FIGURES:
        raise checks.refuse("plot", config["plot"], f"a file name ending in {', '.join(_FIGURES)}")
    if config["future_exog"] is not None and not (config["exog"] and config["forecast"]):
        raise checks.refuse("future_exog", config["future_exog"], "it only with exog and forecast")
    return config | {
        "format": checks.choice("format", config["format"], ("table", "json")),
        "diagnostics": checks.flag("diagnostics", config["diagnostics"]),
        "forecast": checks.whole("forecast", config["forecast"] or 0, 0, MAX_STEPS),
        "level": checks.number("level", config["level"], 0, 1),
        "seed": checks.whole("seed", config["seed"]),
        "transform": step_names(split_names(config["transform"])),
        "exog": split_names(config["exog"]),
        "plot": plot,
    }


def _model(config: dict[str, Any]) -> tuple[Callable[..., Fit], dict[str, Any]]:
    settings = dict(config["model"])
    function = locate(settings.pop(TARGET, None), f"model.{TARGET}")
    parameters = inspect.signature(function).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        keys = [key for key in list(parameters)[1:] if key not in ("exog", "rng")]
        for key in settings.keys() - set(keys):
            raise SettingError(f"model.{key} is not a key: expected {checks.one_of(key, keys)}.")
    if config["exog"] and "exog" not in parameters:
        raise checks.refuse("exog", config["exog"], "none, since this model has no external input")
    if "rng" in parameters:
        settings["rng"] = config["seed"]
    return function, settings


def _fit(function: Callable[..., Fit], series: pd.Series, settings: dict, label: str) -> Fit:
    as_sample(series, name=label, needed_for="any model")
    try:
        fit = fits_series(function)(series, **settings)
    except (DataError, FitError) as error:
        raise type(error)(f"{error} Here y is {label}.") from None
    if not isinstance(fit, Fit):
        raise SettingError(f"model.{TARGET} returned a {type(fit).__name__}: expected a Fit.")
    return fit


def _forecasts(fit: Fit, config: dict[str, Any]) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The forecast of what was fitted and, after a transform, that of the file's own values."""
    steps, settings = config["forecast"], {"level": config["level"], "rng": config["seed"]}
    if not steps:
        return None, None
    if config["future_exog"] is not None:
        settings["exog"] = config["future_exog"]
    try:
        forecast = fit.forecast_frame(steps, **settings)
    except SettingError as error:
        raise SettingError(f"forecast={steps}: {error}") from None
    except DataError as error:
        advice = " In this command, that is future_exog=." if config["exog"] else ""
        raise DataError(f"{error}{advice}") from None
    if not config["transform"]:
        return forecast, None
    try:
        return forecast, fit.forecast_levels(steps, **settings)
    except (FitError, SettingError) as error:
        notify(f"There is no forecast in levels. {error}")
        return forecast, None


def _figure(outcome: Outcome, name: str) -> "Figure":
    from simstudy.models.regimes import RegimeCountFit

    if isinstance(outcome.fit, RegimeCountFit):
        return report.regime_count_plot(outcome.fit)
    forecast = None
    if outcome.forecast is not None:
        columns = {name: column.to_numpy() for name, column in outcome.forecast.items()}
        forecast = Forecast(**columns, level=outcome.level)
    return report.fitted_plot(outcome.fit, outcome.series.index, forecast, name=name)
