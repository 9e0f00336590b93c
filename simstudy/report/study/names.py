"""The names under which parameters, estimators, factors and measures are shown."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from simstudy import checks
from simstudy.report.formats.text import Symbol, Text, phrase, pieces_of, plain, with_math
from simstudy.report.study.glossary import describe

#: A letter with its lag and its regimes as subscripts: `phi1_0` is lag 1 in regime 0.
_SUBSCRIPTED = re.compile(r"(phi|theta|beta|gamma)(\d*(?:_\d+)*)|(p)((?:_\d+){2})")
_VARIANCE = re.compile(r"sigma2(?:_(\d+))?")
_NUMBERED = re.compile(r"(threshold|break|location|exog)(\d+)")
_OF_REGIME = re.compile(r"(.+)_(\d+)")
_PARAMETERS = {
    "const": "Intercept",
    "mean": "Mean",
    "weight": "Weight",
    "threshold": "Threshold",
    "location": "Location",
    "break": "Break date",
    "exog": "Input coefficient",
    "order": "Order",
    "p": "AR order",
    "q": "MA order",
    "delay": "Delay",
    "regimes": "Number of regimes",
    "n_breaks": "Number of breaks",
    "stay": "Probability of staying",
    "forecast": "Forecast",
    "next_state": "Next regime",
    "misclassification": "Misclassification",
    "false_break": "False break",
    "found_1": "One regime found",
    "found_2": "Two regimes found",
    "found_3": "Three regimes found",
    "found_more": "More regimes found",
    "path_cover": "Coverage of the forecast path",
    "path_width": "Width of the forecast path's intervals",
    "path_squared_error": "Squared error of the forecast path",
    "statistic": "Test statistic",
    "p_value": "p-value",
    "reject": "Rejection",
}
_FACTORS = {
    **{letter: letter for letter in "npqdT"},
    **{letter: "\\" + letter for letter in ("phi", "theta", "sigma", "beta", "gamma")},
}
#: A built-in estimator is named FAMILY_METHOD. Its family is shown only to tell two apart.
_FAMILIES = {
    "ar": "AR",
    "arma": "ARMA",
    "bpbf": "BPBF",
    "breaks": "breaks",
    "lyman": "as printed",
    "markov": "Markov",
    "mcwm": "MCWM",
    "mixture": "mixture",
    "regimes": "regime count",
    "setar": "SETAR",
    "star": "STAR",
    "uniform": "uniform mixture",
}
_METHODS = {
    "ar_ls breaks_ls lyman_ls mcwm_ls setar_ls": "Least squares",
    "ar_ml arma_ml markov_ml mcwm_ml": "Maximum likelihood",
    "ar_yw lyman_yw mcwm_yw": "Yule–Walker",
    "lyman_em mcwm_em mixture_em": "EM",
    "lyman_rootn mcwm_rootn": "Root-n",
    "lyman_clust mcwm_cwm": "Plain CWM",
    "mcwm_em_unadjusted": "EM, unadjusted",
    "ar_burg": "Burg",
    "arma_hr": "Hannan–Rissanen",
    "uniform_moments": "Moments",
    "uniform_moments_known": "Moments, known boundary",
    "arma_css": "Conditional least squares",
    "arma_classical": "One ARMA model",
    "bpbf": "BPBF",
    "bpbf_mixture": "BPBF, mixture interval",
    "bpbf_printed_example1": "BPBF as in Example 1",
    "bpbf_printed_example2": "BPBF as in Example 2",
    "bpbf_printed_text": "BPBF as in the text",
    "markov_alternating": "Alternating least squares",
    "markov_backward_sampling": "Backward sampling",
    "markov_baum_welch": "Baum–Welch",
    "markov_greedy": "Greedy",
    "markov_isodata": "Isodata",
    "markov_macqueen": "MacQueen",
    "markov_mixture_em": "Mixture EM",
    "markov_monte_carlo_greedy": "Monte Carlo greedy",
    "markov_monte_carlo_kmeans": "Monte Carlo k-means",
    "markov_viterbi": "Viterbi",
    "regimes_bootstrap": "Bootstrap",
    "regimes_jump": "Largest jump",
    "regimes_jump_neighbours": "Largest jump, neighbours",
    "regimes_markov_bic": "Markov BIC",
    "setar_aic": "AIC",
    "setar_bic star_bic": "BIC",
    "setar_lm": "Threshold LM test",
    "setar_sup_f": "Sup-F test",
    "star_lm": "LSTAR LM test",
    "star_lm_bootstrap": "LSTAR LM test, bootstrap",
    "star_lm_estar": "ESTAR LM test",
    "star_nls": "Nonlinear least squares",
}
_ESTIMATORS = {name: label for names, label in _METHODS.items() for name in names.split()}


class Namer:
    """Gives the display name of anything in a summary: the user's, a built-in one, or its own.

    Parameters
    ----------
    names : stored name -> display name. A factor's level is `FACTOR=LEVEL`, or its own text.
    math : whether text between `$` signs in `names` is mathematics.
    estimators : all that are shown together, so that two of one name can be told apart.
    """

    def __init__(
        self,
        names: Mapping[str, str] | None = None,
        math: bool = False,
        estimators: Iterable[str] = (),
    ) -> None:
        if names is not None and not isinstance(names, Mapping):
            raise checks.refuse("names", names, "a mapping such as {phi1: Slope}")
        self.math = checks.flag("math", math)
        self.given = {
            plain(name): self.text(f"names.{name}", shown) for name, shown in (names or {}).items()
        }
        self._shared = Counter(_ESTIMATORS.get(name, name) for name in estimators)

    def text(self, setting: str, text: object) -> str:
        """A user's display name or caption, with its mathematics if that was asked for."""
        if not isinstance(text, str | int | float) or isinstance(text, bool):
            raise checks.refuse(setting, text, "text")
        return with_math(setting, str(text)) if self.math else plain(text)

    def parameter(self, name: str, *, inline: bool = False) -> str:
        """A parameter's name; with `inline`, as it stands inside a sentence."""
        if name in self.given:
            return self.given[name]
        shown = _built_in_parameter(name)
        if shown is None:
            return name
        if inline and not isinstance(shown, Symbol):
            article = "" if _NUMBERED.match(name) else "the "
            shown = article + in_sentence(shown)
        return Text(name, [shown])

    def estimator(self, name: str) -> str:
        """An estimator's name."""
        if name in self.given or name not in _ESTIMATORS:
            return self.given.get(name, name)
        shown = _ESTIMATORS[name]
        if self._shared[shown] > 1:
            shown += f" ({_FAMILIES[name.partition('_')[0]]})"
        return Text(name, [shown])

    def factor(self, name: str) -> str:
        """A factor's name, from its column's."""
        bare = name.removeprefix("design.")
        if name in self.given or bare in self.given:
            return self.given.get(name) or self.given[bare]
        if name in ("estimator", "parameter", "measure"):
            return Text(name, [name.title()])
        return Text(name, [Symbol(_FACTORS[bare]) if bare in _FACTORS else bare])

    def measure(self, name: str, parameter: str = "") -> str:
        """A measure's name. That of a `mean` depends on what it is the mean of."""
        return self.given.get(name) or describe(name, parameter=parameter).label

    def level(self, key: str, value: str) -> str:
        """One value of a factor, of `estimator` or of `parameter`."""
        if key == "estimator":
            return self.estimator(value)
        if key == "parameter":
            return self.parameter(value)
        spellings = (f"{key}={value}", f"{key.removeprefix('design.')}={value}", value)
        return next((self.given[each] for each in spellings if each in self.given), value)

    def setting(self, key: str, value: str) -> str:
        """`n = 50`. An estimator, a parameter and a level with a name of its own stand alone."""
        shown = self.level(key, value)
        if key in ("estimator", "parameter", "cell") or pieces_of(shown) != (value,):
            return shown
        return phrase(self.factor(key), " = ", value)


def in_sentence(label: str) -> str:
    """A built-in label without the capital that it has at the start of a sentence."""
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def _built_in_parameter(name: str) -> str | None:
    if name in _PARAMETERS:
        return _PARAMETERS[name]
    if found := _SUBSCRIPTED.fullmatch(name):
        letter = found[3] or "\\" + found[1]
        indices = ",".join(re.findall(r"\d+", name))
        return Symbol(f"{letter}_{{{indices}}}" if indices else letter)
    if found := _VARIANCE.fullmatch(name):
        return Symbol(rf"\sigma_{{{found[1]}}}^2" if found[1] else r"\sigma^2")
    if found := _NUMBERED.fullmatch(name):
        return f"{_PARAMETERS[found[1]]} {found[2]}"
    if found := _OF_REGIME.fullmatch(name):
        whole = _built_in_parameter(found[1])
        if whole and not isinstance(whole, Symbol):
            return f"{whole} in regime {found[2]}"
    return None
