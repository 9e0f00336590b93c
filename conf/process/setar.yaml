# A threshold autoregression.
# By default the model of Gonzalo and Pitarakis (2002) that Olteanu simulates in section 3.1.
_target_: simstudy.models.threshold.TAR
n: 200
coef: [[-3.0, 0.5, -0.9], [2.0, 0.3, 0.2]]  # each regime, low to high: constant, then lags
thresholds: [1.5]
d: 2
sigma: 1.0      # one number, or one for each regime
noise: normal   # or t, garch, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
burn_in: 200
exog_phi: null  # a number makes the threshold variable an external AR(1) of variance 1
