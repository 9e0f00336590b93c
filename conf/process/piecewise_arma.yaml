# ARMA laws that take over from one another at fixed dates.
# The defaults are Lamichhane's (2013) Example 2.
_target_: simstudy.models.arma.PiecewiseARMA
n: 200
segments:           # each takes phi, theta, const, sigma and noise
  - {phi: [0.7]}
  - {theta: [-0.5, -0.4], const: 3.0}
breaks: [0.5]       # last positions, from 1, or fractions of n
independent: true   # false carries the lags over each break
horizon: 20         # points held out for scoring forecasts
