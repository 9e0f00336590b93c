"""The parameters that matter most, where a page or the screen has no room for all.

`simstudy run` uses this too, so it imports no pandas.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from simstudy.report.study.glossary import is_verdict

_MOST_PARAMETERS = 6
#: Built-in parameters by how much a study of their model usually cares: where its regimes change,
#: then its dynamics, then its structure. Other parameters that have a truth come next.
_PRIORITIES = (
    r"(threshold|break|location|gamma)\d*",
    r"(phi|theta)1(_0)?",
    r"order|delay|regimes|n_breaks",
    r"forecast",
)


def foremost(
    names: Sequence[str],
    *,
    with_rates: Collection[str],
    with_truth: Collection[str],
    estimators: Mapping[str, int],
    has_quantiles: bool,
) -> list[str]:
    """At most six: tests, estimates, then scores, and one of each family before a second.

    Parameters
    ----------
    names : the parameters to choose from.
    with_rates, with_truth : those that have a rejection rate, and those that have a true value.
    estimators : how many estimate each parameter. Among equals, the one with more comes first.
    has_quantiles : whether the study records quantiles, which are a statistic's critical values.
    """
    if with_rates:
        # A p-value's rejection rates say all that the verdict does, and a statistic's mean little.
        needless = ["reject"] if has_quantiles else ["reject", "statistic"]
        names = [name for name in names if name not in needless]

    def priority(name: str) -> tuple[int, int]:
        matches = [bool(re.fullmatch(pattern, name)) for pattern in _PRIORITIES]
        tiers = [name in with_rates or is_verdict(name), *matches]
        tiers += [name == "misclassification", name in with_truth, True]
        return tiers.index(True), -estimators[name]

    ranked = sorted(names, key=priority)
    families = [re.sub(r"_?\d+", "", name) for name in ranked]
    turns = {name: families[:place].count(families[place]) for place, name in enumerate(ranked)}
    chosen = sorted(ranked, key=turns.__getitem__)[:_MOST_PARAMETERS]
    return [name for name in ranked if name in chosen]
