"""Every estimator as a function of one series, named for its method.

Some estimators are written as classes that fit a whole batch, for speed. `as_function` gives such a
class the form that the others have. A study that is given the function runs the class, which it
finds in the attribute ``batched``, and stores the class's name: either name extends the same run.
"""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import FitError
from simstudy.measures.replicates import parameters_among
from simstudy.models.common.gate import admit
from simstudy.models.common.series import Seed, as_generator, as_inputs, as_series
from simstudy.protocols import Batch, Estimates, Estimator, Status
from simstudy.streams import Streams

_SERIES = """\
y : array_like
    (n,) the series. A pandas Series is put in the order of its dates.
"""
_INPUTS = """\
exog : array_like, optional
    (n,) or (n, k) inputs. A study supplies those of its process.
"""
_SUPPLIED = """\
known : mapping, optional
    What the process declares, such as its order ``p``. A study supplies it.
rng : int or numpy.random.Generator
    The seed or generator, if the method draws anything. A study supplies it.
"""


def as_function(
    batched: Callable[..., Estimator], name: str, *, takes_exog: bool = False
) -> Callable[..., dict[str, Any]]:
    """The class `batched` as ``name(y, **settings)``, for its family's package to offer."""
    signature = _signature(batched, takes_exog)

    def estimator(*arguments: Any, **keywords: Any) -> dict[str, Any]:
        try:
            settings = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{name}(y, ...): {error}") from None
        y, exog, _ = admit(settings.pop("y"), settings.pop("exog", None))
        known, rng = settings.pop("known", None), as_generator(settings.pop("rng", 0))
        method, y = batched(**settings), as_series(y)
        inputs = None if exog is None else as_inputs(exog, len(y), allow_constant=True)[None]
        batch = Batch(y[None], exog=inputs, known=known or {})
        return _only_row(method.estimate(batch, Streams((int(rng.integers(2**63)),), 0, 1)))

    estimator.__name__ = estimator.__qualname__ = name
    estimator.__module__ = batched.__module__.rpartition(".")[0]
    estimator.__doc__ = _docstring(batched, takes_exog)
    vars(estimator).update(__signature__=signature, batched=batched)
    return estimator


def _only_row(found: Estimates) -> dict[str, Any]:
    """A batch of one as the dict that a function returns, without what does not exist in it."""
    if found.reasons:
        raise FitError(found.reasons[0])
    status = Status.OK if found.status is None else Status(found.status[0])
    values = {name: float(column[0]) for name, column in found.values.items()}
    missing = {name for name in parameters_among(tuple(values)) if math.isnan(values[name])}
    if missing - found.optional:
        reason = status.reason if status != Status.OK else f"non-finite {min(missing)}"
        raise FitError(f"The method gives no estimate for y: {reason}.")
    result: dict[str, Any] = {name: x for name, x in values.items() if not math.isnan(x)}
    if found.states is not None:
        result["states"] = np.asarray(found.states[0])
    kind = found.kind if found.kind is None or isinstance(found.kind, str) else found.kind[0]
    if kind is not None:
        result["kind"] = kind
    return result | {"status": status}


def _signature(batched: Callable[..., Estimator], takes_exog: bool) -> inspect.Signature:
    """The series, then by keyword the class's settings and what a study supplies."""
    series = Parameter("y", Parameter.POSITIONAL_OR_KEYWORD, annotation=ArrayLike)
    settings = inspect.signature(batched).parameters.values()
    keywords = [setting.replace(kind=Parameter.KEYWORD_ONLY) for setting in settings]
    supplied: list[tuple[str, object, object]] = [
        ("exog", None, ArrayLike | None),
        ("known", None, Mapping[str, Any] | None),
        ("rng", 0, Seed),
    ]
    for name, default, kind in supplied:
        if takes_exog or name != "exog":
            keywords.append(
                Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)
            )
    return inspect.Signature([series, *keywords], return_annotation=dict[str, Any])


def _docstring(batched: Any, takes_exog: bool) -> str:
    """The class's docstring, with the further arguments and the result of its `estimate`."""
    summary, sections = _sections(inspect.getdoc(batched))
    settings = sections.pop("Parameters", "")
    estimates = _sections(inspect.getdoc(batched.estimate))[1].get("Returns", "")
    described = estimates.partition("\n")[2]
    form = (
        "\n    The key ``status`` says how the fit ended, and any labels are under ``states``.\n"
        f"    A study gets the same for many series at once, from `{batched.__name__}`.\n"
    )
    sections = {
        "Parameters": _SERIES + settings + (_INPUTS if takes_exog else "") + _SUPPLIED,
        "Returns": "dict\n" + described + form,
        **sections,
    }
    headed = [f"{heading}\n{'-' * len(heading)}\n{text}" for heading, text in sections.items()]
    return "\n".join([summary, *headed])


def _sections(docstring: str | None) -> tuple[str, dict[str, str]]:
    """The text before the first NumPy-style heading, and the text under each."""
    pieces = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring or "", flags=re.MULTILINE)
    texts = [text.rstrip() + "\n" for text in pieces[::2]]
    return texts[0], dict(zip(pieces[1::2], texts[1:], strict=True))
