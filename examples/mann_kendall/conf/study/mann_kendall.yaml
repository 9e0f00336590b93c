# @package _global_
description: How often the Mann-Kendall test finds a rising trend in a Gaussian AR(1).
replicates: 2000
process: {_target_: simstudy.models.ar.AR}
design:
  grid: {phi: [-0.6, -0.2, 0.2, 0.6], n: [10, 50, 100, 500, 1000]}
estimator:
  mann_kendall: {_target_: trend.mann_kendall}
parameters: [p_value]
names: {mann_kendall: Mann-Kendall test}
