# @package _global_
defaults:
  - override /process: markov
  - override /estimator: [markov_ml, markov_viterbi, markov_alternating]
name: markov_ar
description: Two switching means with AR(1) errors, by maximum likelihood and by labelling.
replicates: 400
parameters: [mean_1, phi1, sigma2, stay, misclassification]
process: {transition: 0.9, const: null, mean: [0.0, 3.0], sigma: 1.0, horizon: 1}
estimator:
  markov_ml: {form: mean}
design:
  grid:
    n: [200, 800]
    phi: [[-0.5], [0.5]]
