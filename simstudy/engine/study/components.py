"""A process or an estimator as a function or class together with its settings."""

import dataclasses
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.engine.study.values import field_values, plain
from simstudy.errors import SettingError

TARGET = "_target_"


@dataclass(frozen=True)
class Component:
    """`target(**settings)`, to be completed with a cell's factors."""

    target: Callable[..., Any]
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, given: Any, name: str) -> "Component":
        """From a function, a class, a `partial`, a dataclass instance or a `_target_` mapping."""
        if isinstance(given, Component):
            return given
        if isinstance(given, Mapping) and TARGET in given:
            settings = {k: _live(v, f"{name}.{k}") for k, v in given.items() if k != TARGET}
            return cls(locate(given[TARGET], f"{name}.{TARGET}"), settings)
        if isinstance(given, partial) and not given.args:
            return cls(given.func, given.keywords)
        if dataclasses.is_dataclass(given) and not isinstance(given, type) and not callable(given):
            defaults = cls(type(given), {}).defaults
            changed = {
                key: value
                for key, value in field_values(given).items()
                if key not in defaults or stored_form(value) != stored_form(defaults[key])
            }
            return cls(type(given), changed)
        if callable(given) and not isinstance(given, partial):
            return cls(given, {})
        raise checks.refuse(
            name,
            given,
            f"a function, a class, a dataclass instance, a keyword partial or a {TARGET} map",
        )

    @classmethod
    def of_estimator(cls, given: Any, name: str) -> "Component":
        """As `of`. A built-in function that names a class as `batched` gives way to that class.

        The two give the same numbers, and a folder records the class whichever was named.
        """
        component = cls.of(given, name)
        batched = getattr(component.target, "batched", None)
        # `functools.wraps` gives a user's wrapper the module and the attributes of what it wraps.
        is_wrapper = hasattr(component.target, "__wrapped__")
        if inspect.isclass(batched) and component.has_built_in_target and not is_wrapper:
            return cls(batched, component.settings)
        return component

    @cached_property
    def _bound(self) -> tuple[Callable[..., Any], tuple[str, ...]]:
        """What is called, and the settings that went into making it.

        A target that stands for code elsewhere, such as an R file, has an attribute
        `bind_settings`. That is called once with the settings that it names, and returns
        the function.
        """
        bind = getattr(self.target, "bind_settings", None)
        if bind is None:
            return self.target, ()
        names = tuple(inspect.signature(bind).parameters)
        for name in names:
            if name not in self.settings:
                raise SettingError(f"{dotted_name(self.target)} needs the setting {name}.")
        return bind(**{name: self.settings[name] for name in names}), names

    @property
    def function(self) -> Callable[..., Any]:
        """What the engine calls or builds; as a rule the target itself."""
        return self._bound[0]

    def passed(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Of these settings, those that `function` is called with."""
        bound = self._bound[1]
        return {name: value for name, value in settings.items() if name not in bound}

    @property
    def files(self) -> tuple[Path, ...]:
        """The user's files, other than Python modules, that `function` was made from."""
        return tuple(self.function.files) if self._bound[1] else ()  # type: ignore[attr-defined]

    @cached_property
    def has_built_in_target(self) -> bool:
        """Whether the target is simstudy's own. Its settings may still hold a user's functions."""
        module = getattr(self.target, "__module__", None) or ""
        return module.startswith("simstudy.") and not self.files

    @property
    def meanings(self) -> Mapping[str, str]:
        """What the target declares its arguments to mean, such as `{"d": "delay"}`."""
        return getattr(self.target, "meanings", {})

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The target's arguments, without `*args` and `**kwargs`."""
        return {
            name: parameter
            for name, parameter in self._signature.items()
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        }

    @cached_property
    def takes_any_setting(self) -> bool:
        return any(p.kind is p.VAR_KEYWORD for p in self._signature.values())

    @cached_property
    def _signature(self) -> dict[str, inspect.Parameter]:
        function = self.function
        try:
            return dict(inspect.signature(function).parameters)
        except ValueError:  # some compiled functions publish none
            return {}

    @cached_property
    def is_class(self) -> bool:
        """A class works on batches; anything else is a plain function of one data set."""
        return inspect.isclass(self.target)

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: p.default for name, p in self.parameters.items() if p.default is not p.empty}

    def __reduce__(self) -> tuple[Any, ...]:
        # With what was bound, so that a worker runs the code that this process read.
        return Component, (self.target, dict(self.settings)), {"_bound": self._bound}

    def describe(self) -> dict[str, Any]:
        """The `_target_` mapping that `of` turns back into this component."""
        return {TARGET: dotted_name(self.target), **stored_form(dict(self.settings))}


def locate(dotted: Any, name: str) -> Any:
    """The function or class called `module.attribute`."""
    if not isinstance(dotted, str) or not all(dotted.split(".")) or "." not in dotted:
        raise checks.refuse(name, dotted, "a dotted name such as my_file.my_function")
    module_name, _, attribute = dotted.rpartition(".")
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise SettingError(
            f"{name}={dotted!r} cannot be imported: {type(error).__name__}: {error}."
        ) from error
    if not callable(found := getattr(module, attribute, None)):
        offered = getattr(module, "__all__", None) or [
            key for key, item in vars(module).items() if inspect.getmodule(item) is module
        ]
        raise checks.refuse(name, dotted, f"{checks.one_of(attribute, offered)} in {module_name}")
    return found


def dotted_name(target: Any) -> str:
    """The shortest name that imports `target`, which outlives moves inside its package."""
    named: Any = target if hasattr(target, "__qualname__") else type(target)
    name: str = named.__qualname__
    parts = (getattr(named, "__module__", None) or "builtins").split(".")
    for length in range(1, len(parts) + 1):
        package = sys.modules.get(".".join(parts[:length]))
        if package and vars(package).get(name) is named:
            return f"{package.__name__}.{name}"
    return ".".join([*parts, name])


def _live(value: Any, name: str) -> Any:
    """A setting with each nested `_target_` mapping replaced by a function."""
    if isinstance(value, Mapping) and TARGET in value:
        nested = Component.of(value, name)
        return partial(nested.target, **nested.settings) if nested.settings else nested.target
    if isinstance(value, Mapping):
        return {key: _live(item, f"{name}.{key}") for key, item in value.items()}
    if isinstance(value, list):
        return [_live(item, name) for item in value]
    return value


def stored_form(value: Any) -> Any:
    """A setting as plain values; an object with no plain form is stood for by a hash."""
    if isinstance(value, Mapping):
        return {str(key): stored_form(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [stored_form(item) for item in value]
    for convert in (plain, lambda value, name: Component.of(value, name).describe()):
        try:
            return convert(value, "")
        except SettingError:
            continue
    try:
        return f"<{type(value).__name__} {sha256(pickle.dumps(value, 4)).hexdigest()[:16]}>"
    except (pickle.PicklingError, TypeError, AttributeError):
        return f"<{type(value).__name__}>"
