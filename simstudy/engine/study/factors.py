"""Which process or estimator takes each factor, and setting a part of one of its settings.

A factor's name is an address. `n` is every argument called `n`; `noise.df` and `coef[1][0]` are
parts of an argument; `process.d` and `estimator.arma.d` belong to that component alone.
"""

import dataclasses
import re
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.engine.study.components import Component
from simstudy.errors import SettingError

PROCESS = "process"
_INDEX = re.compile(r"\[(\d+)\]")


class Candidate(NamedTuple):
    """A component under its key in the configuration, with the arguments that factors may fill."""

    key: str
    component: Component
    arguments: Collection[str]


class Taker(NamedTuple):
    """Where a factor goes: an argument of the component `key`, or the part of it at `path`."""

    factor: str
    key: str
    argument: str
    path: tuple[str, ...] = ()

    def __str__(self) -> str:
        steps = (f"[{step}]" if step.isdecimal() else f".{step}" for step in self.path)
        positions = " (counting from 0)" if any(map(str.isdecimal, self.path)) else ""
        return f"{self.key}.{self.argument}{''.join(steps)}{positions}"


class Routing(NamedTuple):
    """The takers of some factors, whole arguments first, and what the user should know of them."""

    takers: list[Taker]
    notices: list[str]


def route(
    factors: Iterable[str],
    process: Candidate,
    estimators: Collection[Candidate],
    labels: Collection[str],
) -> Routing:
    """Send each factor of a cell to the process and the estimators that it is meant for."""
    routing = Routing([], [])
    for factor in factors:
        if factor.isidentifier():
            _route_name(factor, process, estimators, routing)
        elif factor not in labels:
            routing.takers.extend(addressed(factor, process, estimators))
    routing.takers.sort(key=lambda taker: (len(taker.path), not taker.factor.isidentifier()))
    return routing


def addressed(factor: str, process: Candidate, estimators: Collection[Candidate]) -> list[Taker]:
    """The takers of a factor whose name has dots or brackets."""
    owners = [(PROCESS, process), *((each.key, each) for each in (process, *estimators))]
    for prefix, owner in sorted(owners, key=lambda pair: -len(pair[0])):
        if factor.startswith(prefix + "."):
            return _takers(factor, factor.removeprefix(prefix + "."), [owner])
    # A part of the process's setting says nothing of an estimator's setting of that name.
    return _takers(factor, factor, [process]) or _takers(factor, factor, estimators)


def _takers(factor: str, address: str, owners: Iterable[Candidate]) -> list[Taker]:
    argument, *path = _INDEX.sub(r".\1", address).split(".")
    return [
        Taker(factor, owner.key, argument, tuple(path))
        for owner in owners
        if argument in owner.arguments
    ]


def _route_name(
    factor: str, process: Candidate, estimators: Iterable[Candidate], routing: Routing
) -> None:
    of_process = factor in process.arguments
    if of_process:
        routing.takers.append(Taker(factor, process.key, factor))
    for estimator in estimators:
        if factor not in estimator.arguments or factor in estimator.component.settings:
            continue
        theirs, own = (each.component.meanings.get(factor) for each in (process, estimator))
        if of_process and theirs and own and theirs != own:
            routing.notices.append(
                f"The factor {factor} is the process's {theirs}, so it does not set "
                f"{estimator.key}.{factor}, which is the {own}. To vary that, name a factor "
                f"{estimator.key}.{factor}."
            )
            continue
        routing.takers.append(Taker(factor, estimator.key, factor))
        if of_process and not (theirs and own) and estimator.component.has_built_in_target:
            meaning = f", which is the {own}" if own else ""
            routing.notices.append(
                f"The process's factor {factor} also sets {estimator.key}.{factor}{meaning}. If "
                f"it is not meant to, call the factor process.{factor}."
            )


def settings_with(
    component: Component, takers: Iterable[Taker], factors: Mapping[str, Any]
) -> dict[str, Any]:
    """The component's settings, with the factors that it takes put in."""
    settings = dict(component.settings)
    for taker in takers:
        value = factors[taker.factor]
        if taker.path:
            whole = {**component.defaults, **settings}.get(taker.argument)
            # A built-in refuses a key that it does not know; a user's function might ignore it.
            value = _replaced(whole, taker.path, value, taker, component.has_built_in_target)
        settings[taker.argument] = value
    return settings


def _replaced(whole: Any, path: tuple[str, ...], value: Any, taker: Taker, may_add: bool) -> Any:
    """A copy of `whole` with `value` at `path`."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if may_add and isinstance(whole, str):
        whole = {"kind": whole}  # to a built-in, `noise: t` is short for `noise: {kind: t}`
    parts = _parts(whole)
    if step not in parts and not (may_add and isinstance(whole, Mapping) and not rest):
        held = f"expected {checks.one_of(step, parts)}" if parts else f"{whole!r} has no parts"
        raise SettingError(
            f"the factor {taker.factor} names a part {step} that is not there: {held}"
        )
    new = _replaced(parts.get(step), rest, value, taker, may_add)
    if isinstance(whole, Mapping):
        key = next((key for key in whole if str(key) == step), step)
        return {**whole, key: new}
    if isinstance(whole, list | tuple | np.ndarray):
        items = list({**parts, step: new}.values())
        # A new array, so that a fraction is not cut down to fit one of whole numbers.
        return np.array(items) if isinstance(whole, np.ndarray) else items
    if callable(whole):
        return partial(whole, **{step: new})
    return dataclasses.replace(whole, **{step: new})


def _parts(whole: Any) -> dict[str, Any]:
    """A setting's parts by key, position, keyword or field."""
    if isinstance(whole, Mapping):
        return {str(key): item for key, item in whole.items()}
    if isinstance(whole, list | tuple) or (isinstance(whole, np.ndarray) and whole.ndim):
        return {str(position): item for position, item in enumerate(whole)}
    if callable(whole):
        nested = Component.of(whole, "")
        return {**dict.fromkeys(nested.parameters), **nested.defaults, **nested.settings}
    if dataclasses.is_dataclass(whole):
        return {field.name: getattr(whole, field.name) for field in dataclasses.fields(whole)}
    return {}
