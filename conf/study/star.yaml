# @package _global_
defaults:
  - override /process: star
  - override /estimator: [star_nls, star_bic]
name: star
description: Nonlinear least squares and model selection in two LSTARs and an ESTAR.
replicates: 500
parameters: [gamma1, threshold1, phi1_0, order, delay]
design:
  grid:
    n: [200, 800]
  cells:
    - {model: gradual, transition: logistic, gamma: [2.0]}
    - {model: steep, transition: logistic, gamma: [10.0]}
    - {model: band, transition: exponential, gamma: [1.0]}
  labels: [model]
