# An ARMA or ARIMA process.
_target_: simstudy.models.arma.ARMA
n: 200
phi: [0.6]      # stationary AR coefficients, lag 1 first
theta: [0.4]    # MA coefficients, with a plus sign
const: 0.0      # the intercept, not the mean
sigma: 1.0      # multiplies the noise
noise: normal   # or t, garch, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
d: 0            # times the series is summed
horizon: 1      # points held out for scoring forecasts
