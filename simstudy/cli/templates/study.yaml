# @package _global_
description: Two estimators of an AR(1) coefficient.
replicates: 1000
seed: 1

process:
  _target_: methods.simulate    # the function `simulate` in methods.py
  sigma: 1.0

design:
  grid:                         # every combination is a cell
    n: [25, 100]
    phi: [0.5, 0.9]

estimator:
  least_squares:
    _target_: methods.estimate
  corrected:
    _target_: methods.estimate
    correct_bias: true
