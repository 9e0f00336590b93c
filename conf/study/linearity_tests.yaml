# @package _global_
defaults:
  - override /estimator: [setar_sup_f, setar_lm, star_lm, star_lm_estar, star_lm_bootstrap]
name: linearity_tests
description: Size and power of tests of linearity.
replicates: 1000
parameters: [p_value]
alpha: [0.05, 0.1]  # the bootstraps' 39 and 99 draws make both exact
null_cells: [{process: ar}, {process: ar_t5}]
processes:
  ar:
    _target_: simstudy.models.threshold.TAR
    coef: [[0.0, 0.5, -0.3]]
    thresholds: []
  ar_t5:
    _target_: simstudy.models.threshold.TAR
    coef: [[0.0, 0.5, -0.3]]
    thresholds: []
    noise: {kind: t, df: 5}
  setar:
    _target_: simstudy.models.threshold.TAR
    coef: [[0.3, 0.5, -0.3], [-0.3, 0.5, 0.0]]
    thresholds: [0.0]
  lstar:
    _target_: simstudy.models.star.STAR
    coef: [[0.0, 0.7, -0.3], [0.0, 0.1, -0.3]]
    thresholds: [0.0]
    gamma: [3.0]
  estar:
    _target_: simstudy.models.star.STAR
    coef: [[0.0, 1.0, -0.3], [0.0, 0.0, -0.3]]
    thresholds: [0.0]
    gamma: [0.5]
    transition: exponential
design:
  grid:
    n: [100, 200, 500]
