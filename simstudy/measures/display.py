"""A summary that shows its main columns, where pandas would show its first and last."""

from typing import Any

import pandas as pd

from simstudy.measures import columns

_MAIN = ("truth", "bias", "bias_mcse", "rmse", "cover")


class _AnyFrame(type):
    def __instancecheck__(cls, instance: Any) -> bool:
        # So that pandas' comparisons take a summary and a plain frame for things of one type.
        return isinstance(instance, pd.DataFrame)


class Summary(pd.DataFrame, metaclass=_AnyFrame):
    """A DataFrame in all but its display. A choice of its columns is shown whole, as usual."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def __repr__(self) -> str:
        main = self._main_columns()
        if main is None:
            return super().__repr__()
        options = {"max_rows": pd.get_option("display.max_rows"), "min_rows": 20}
        return f"{main.to_string(na_rep='', float_format=_short, **options)}\n\n{self._footer()}"

    def _repr_html_(self) -> str | None:
        main = self._main_columns()
        if main is None:
            return super()._repr_html_()
        rows = pd.get_option("display.max_rows")
        return (
            f"{main.to_html(na_rep='', float_format=_short, max_rows=rows)}<p>{self._footer()}</p>"
        )

    def _footer(self) -> str:
        return f"[{len(self):,} rows; .columns lists all {len(self.columns)} columns]"

    def _main_columns(self) -> pd.DataFrame | None:
        """Estimator, parameter, the factors that vary, and the main measures that have values."""
        names = list(self.columns)
        whole = self.columns.is_unique and {"cell", "estimator", "parameter", "failures"} <= set(
            names
        )
        if not whole or self.empty or "n_ok" not in names:
            return None
        factors = names[names.index("cell") + 1 : names.index("estimator")]
        added = [
            name
            for name in columns.measures_in(map(str, names))
            if name not in columns.COLUMNS and not name.startswith("summary.")
        ]
        scores = ["mean"] if "truth" in names and self["truth"].isna().any() else []
        shown = [name for name in (*scores, *_MAIN, *added) if name in names]
        shown = [name for name in shown if self[name].notna().any()]
        # What qualifies the numbers is shown where there is any.
        flags = [columns.find(name, names) for name in ("n_failed", "dominated")]
        shown += [name for name in flags if name and self[name].any()]
        varying = [name for name in factors if self[name].astype(str).nunique() > 1]
        return pd.DataFrame(self[["estimator", "parameter", *varying, *shown, "n_ok"]])


def _short(number: float) -> str:
    return f"{number:.4g}"
