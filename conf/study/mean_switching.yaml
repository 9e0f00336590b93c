# @package _global_
defaults:
  - override /process: markov
  - override /estimator:
      - markov_isodata
      - markov_macqueen
      - markov_mixture_em
      - markov_monte_carlo_kmeans
      - markov_greedy
      - markov_monte_carlo_greedy
      - markov_viterbi
      - markov_baum_welch
      - markov_backward_sampling
name: mean_switching
description: Variance bias and wrong labels of nine ways to fit three switching means.
replicates: 300
parameters: [sigma2, misclassification, stay, mean_0]
reference: markov_baum_welch
process: {transition: 0.9, phi: [], sigma: 1.0, burn_in: 0}
design:
  cells:
    # With no lags, a regime's intercept is its mean.
    - {n: 500, gap: 1.5, const: [-1.5, 0.0, 1.5]}
    - {n: 500, gap: 2.0, const: [-2.0, 0.0, 2.0]}
    - {n: 500, gap: 3.0, const: [-3.0, 0.0, 3.0]}
    - {n: 5000, gap: 2.0, const: [-2.0, 0.0, 2.0]}
  labels: [gap]
