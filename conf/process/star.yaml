# A smooth-transition autoregression.
_target_: simstudy.models.star.STAR
n: 200
coef: [[1.0, 0.7], [-1.0, -0.5]]  # each regime: constant, then lags
thresholds: [0.0]
gamma: [3.0]          # in the units of the series
d: 2
transition: logistic  # or exponential
sigma: 1.0
noise: normal         # or t, garch, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
burn_in: 200
exog_phi: null        # a number makes the transition variable an external AR(1) of variance 1
