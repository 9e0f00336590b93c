"""Parameter names, shared by the simulator's truth and every estimator."""

from simstudy.models.markov.layout import Shape
from simstudy.models.markov.model import MarkovModel


def named_values(model: MarkovModel, shape: Shape) -> dict[str, float]:
    """A model's parameters by name. Those that switch in `shape` end in their regime's number."""
    regimes = range(model.regimes)
    level = "mean" if model.form == "mean" else "const"
    values = {f"{level}_{k}": model.level[k] for k in regimes}
    for k in regimes if shape.switching_ar else [0]:
        suffix = f"_{k}" if shape.switching_ar else ""
        values |= {f"phi{lag + 1}{suffix}": model.phi[k, lag] for lag in range(shape.orders[k])}
    if shape.switching_variance:
        values |= {f"sigma2_{k}": model.sigma2[k] for k in regimes}
    else:
        values["sigma2"] = model.sigma2[0]
    if model.logits is not None:
        inputs = ["const", "y"] if model.feedback else ["const"]
        inputs += [f"exog{c + 1}" for c in range(model.n_exog)]
        for i, j in ((i, j) for i in regimes for j in regimes if i != j):
            values |= {f"logit_{x}_{i}_{j}": model.logits[i, j, c] for c, x in enumerate(inputs)}
    elif model.regimes > 1:
        values |= {f"p_{i}_{j}": model.transition[i, j] for i in regimes for j in regimes}
    return {name: float(value) for name, value in values.items()}


def describe(shape: Shape, logistic: bool = False) -> str:
    """A short description, such as ``MS(2)-AR(4), switching mean``."""
    orders = shape.orders if len(set(shape.orders)) > 1 else shape.orders[:1]
    parts = [shape.form]
    if shape.switching_ar and shape.p > 0:
        parts.append("AR terms")
    if shape.switching_variance:
        parts.append("variance")
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    name = f"MS({shape.regimes})-AR({', '.join(map(str, orders))})"
    if shape.regimes == 1:
        return f"{name}, no switching"
    return f"{name}, switching {listed}" + (", logistic transitions" if logistic else "")
