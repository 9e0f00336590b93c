# A stationary autoregression.
_target_: simstudy.models.ar.AR
n: 100
phi: [0.5]      # stationary coefficients, lag 1 first
mean: 0.0
sigma: 1.0      # multiplies the noise
noise: normal   # or t, garch, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
