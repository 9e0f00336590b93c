# An ARMA process with normal mixture noise.
# The defaults are Lamichhane's (2013) Example 1.
_target_: simstudy.models.bpbf.MixtureARMA
n: 200
phi: [0.4]
theta: []
weights: [0.3, 0.7]   # the innovations' normal mixture
means: [1.0, 3.0]
sds: [0.6, 2.0]
horizon: 20           # points held out for scoring forecasts
