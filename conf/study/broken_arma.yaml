# @package _global_
defaults:
  - override /process: piecewise_arma
  - override /estimator:
      - arma_classical
      - bpbf_printed_text
      - bpbf_printed_example1
      - bpbf_printed_example2
      - bpbf_mixture
      - bpbf
name: broken_arma
description: An AR(1) that breaks into an MA(2), by classical ARMA and breakpoint filtering.
replicates: 2000
parameters: [phi1_0, theta1_1, break1, n_breaks, forecast]
design:
  grid: {n: [200]}
estimator:   # On this process the dissertation's weights come from a single EM step.
  bpbf_printed_text: {em: one_step}
  bpbf_printed_example1: {em: one_step}
  bpbf_printed_example2: {em: one_step}
