# @package _global_
defaults:
  - override /process: mixture_ar
  - override /estimator:
      - arma_classical
      - bpbf_printed_text
      - bpbf_printed_example1
      - bpbf_printed_example2
      - bpbf_mixture
      - bpbf
name: mixture_ar
description: An AR(1) with mixture noise and no break, by classical ARMA and breakpoint filtering.
replicates: 2000
parameters: [phi1, sigma2, n_breaks, forecast]
design:
  grid: {n: [200]}
