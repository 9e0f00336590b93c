"""Whether a study's seed and settings are those that a folder records."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from simstudy.engine.study.components import TARGET, Component, stored_form
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.engine.study.values import digest
from simstudy.errors import RunError

ESTIMATOR = "estimator."


def settings_digest(component: Component) -> str:
    """Stands for the target and all its settings, whether given or left at their defaults."""
    return digest({**stored_form(component.defaults), **component.describe()})


def redo_advice(names: Collection[str], redone: Collection[str]) -> str:
    """How to compute these estimators again, with those that `redo=` names already."""
    if redone:
        listed = ",".join([*sorted(redone), *names])
        return f"Nothing was redone. Give redo=[{listed}] instead, or choose another out=."
    if len(names) == 1:
        (name,) = names
        return f"Add redo={name} to compute it again and keep the rest, or choose another out=."
    listed = ",".join(names)
    return f"Add redo=[{listed}] to compute them again and keep the rest, or choose another out=."


def refuse_other_settings(
    folder: Path, manifest: Mapping[str, Any], code: ReplicateSpec, redone: Collection[str] = ()
) -> None:
    """Raise if the seed or a setting differs, other than of an estimator that is to be redone."""
    if "components" not in manifest:
        raise RunError(f"{folder} holds a summary of replicates made elsewhere: use another out=.")
    stored, components = manifest["components"], code.components()
    of_data, of_estimators = [], {}
    if manifest["seed"] != code.seed:
        of_data.append(f"seed was {manifest['seed']} and is now {code.seed}")
    if ("process" in stored) != ("process" in components):
        of_data.append("one of the two has a single process, and the other several")
    for key, component in components.items():
        found = _differences(component, stored[key]["spec"], key) if key in stored else []
        name = key.removeprefix(ESTIMATOR)
        if not key.startswith(ESTIMATOR):
            of_data += found
        elif found and name not in redone:
            of_estimators[name] = "; ".join(found)
    if of_data or of_estimators:
        listed = "; ".join([*of_data, *of_estimators.values()])
        advice = "Choose a new folder with out=." if of_data else redo_advice(of_estimators, redone)
        raise RunError(
            f"{folder} holds results of another study: {listed}. They are never mixed. {advice}"
        )


def _differences(component: Component, stored: Mapping[str, Any], name: str) -> list[str]:
    defaults = stored_form(component.defaults)
    old, new = {**defaults, **stored}, {**defaults, **component.describe()}
    keys = [TARGET] if old[TARGET] != new[TARGET] else list({**old, **new})
    return [
        f"{name}.{key} was {old.get(key)!r} and is now {new.get(key)!r}"
        for key in keys
        if digest(old.get(key)) != digest(new.get(key))
    ]
