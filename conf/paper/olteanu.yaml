# Olteanu: counting the regimes of a switching autoregression.
_target_: simstudy.experiments.olteanu.reproduce
