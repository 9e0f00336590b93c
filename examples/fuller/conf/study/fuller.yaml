# @package _global_
description: The Dickey-Fuller t statistic of a random walk, with a constant and a trend.
replicates: 10000
process: {_target_: simstudy.models.arma.ARMA, phi: [], theta: [], d: 1}
design:
  grid: {n: [25, 50, 100, 250]}
estimator:
  dickey_fuller: {_target_: simstudy.models.diagnostics.adf, lags: 0, trend: true}
quantiles: [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]
parameters: [statistic]
names: {dickey_fuller: Dickey-Fuller test}
