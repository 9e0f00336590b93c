# @package _global_
defaults:
  - override /estimator: [regimes_bootstrap, regimes_jump, regimes_jump_neighbours, regimes_markov_bic]
name: regime_count
description: How often four rules count the regimes of Olteanu's models, and of a plain AR, rightly.
replicates: 200
parameters: [regimes]
processes:
  # The first regime of the Markov models alone, as a control.
  ar:
    _target_: simstudy.models.markov.MarkovAR
    transition: [[1.0]]
    const: [0.2]
    phi: [0.5, 0.1]
    sigma: 0.03
  tar:
    _target_: simstudy.models.threshold.TAR
    coef: [[-3.0, 0.5, -0.9], [2.0, 0.3, 0.2]]
    thresholds: [1.5]
    d: 2
  markov2:
    _target_: simstudy.models.markov.MarkovAR
    transition: [[0.9, 0.1], [0.2, 0.8]]
    const: [0.2, 0.3]
    phi: [[0.5, 0.1], [0.9, -0.1]]
    sigma: [0.03, 0.02]
  markov3:
    _target_: simstudy.models.markov.MarkovAR
    transition: [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.6, 0.2, 0.2]]
    const: [0.2, 0.3, 0.5]
    phi: [[0.5, 0.1], [0.9, -0.1], [1.2, 0.5]]
    sigma: [0.03, 0.02, 0.03]
design:
  grid:
    n: [200, 400, 800]
