"""How a study differs from the one that a folder records."""

import inspect
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from simstudy.engine.identity.fingerprint import code_fingerprint, is_users
from simstudy.engine.study.components import TARGET, Component, stored_form
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.values import canonical
from simstudy.errors import RunError


def identity(component: Component) -> dict[str, Any]:
    """Everything that must stay the same for two runs' results to be combined."""
    code = [code_fingerprint(component.target)]
    code += [
        code_fingerprint(Component.of(value, key).target)
        for key, value in sorted(component.settings.items())
        if inspect.isfunction(value) or (isinstance(value, partial) and not value.args)
    ]
    return {"spec": component.describe(), "code": [entry for entry in code if entry]}


def differences(component: Component, stored: Mapping[str, Any], name: str) -> list[str]:
    """How a component differs from a stored `identity`, a phrase for each difference."""
    current, defaults = identity(component), stored_form(component.defaults)
    old, new = ({**defaults, **each["spec"]} for each in (stored, current))
    keys = [TARGET] if old[TARGET] != new[TARGET] else list({**old, **new})
    found = [
        f"{name}.{key} was {old.get(key)!r} and is now {new.get(key)!r}"
        for key in keys
        if repr(canonical(_sorted(old.get(key)))) != repr(canonical(_sorted(new.get(key))))
    ]
    if not found and stored["code"] != current["code"]:
        found.append(f"the code of {name} ({new[TARGET]}) has changed")
    return found


def import_root(component: Component) -> str | None:
    """The folder that must be on `sys.path` to import a user's target."""
    module = inspect.getmodule(component.target)
    file = getattr(module, "__file__", None)
    if module is None or file is None or not is_users(module):
        return None
    depth = module.__name__.count(".") + (Path(file).stem == "__init__")
    return str(Path(file).resolve().parents[depth])


def refuse_changes(folder: Path, manifest: Mapping[str, Any], code: ReplicateSpec) -> None:
    """Raise if this code would give other numbers than those that the folder holds."""
    if "components" not in manifest:
        raise RunError(f"{folder} holds a summary of replicates made elsewhere: use another out=.")
    stored, components = manifest["components"], code.components()
    found = []
    if manifest["seed"] != code.seed:
        found.append(f"seed was {manifest['seed']} and is now {code.seed}")
    if ("process" in stored) != ("process" in components):
        found.append("one of the two has a single process, and the other several")
    for key, component in components.items():
        if key in stored:
            found += differences(component, stored[key], key)
    if found:
        raise RunError(
            f"{folder} holds results of another study: {'; '.join(found)}. They are never mixed: "
            "choose a new folder with out=, or delete this one."
        )


def _sorted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return [_sorted(item) for item in value] if isinstance(value, list) else value
