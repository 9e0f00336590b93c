# @package _global_
defaults:
  - override /process: uniform_mixture
  - override /estimator: [uniform_moments, uniform_moments_known]
name: uniform_mixture
description: Moment estimates of a uniform mixture's weight, as it nears the boundary of 0.3.
replicates: 2000
design:
  grid:
    n: [200]
    weight: [0.3, 0.4, 0.7]
