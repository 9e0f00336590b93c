# @package _global_
defaults:
  - override /process: mcwm
  - override /estimator: [mcwm_em, mcwm_ml, mcwm_em_unadjusted, mcwm_ls, mcwm_yw, mcwm_rootn, mcwm_cwm]
name: mcwm
description: Maximum likelihood against Lyman's estimators, as the states overlap and switch more.
replicates: 200
parameters: [misclassification, phi1_0, const_0, forecast, next_state]
reference: mcwm_em
design:
  grid:
    n: [100, 400]
    separation: [2, 4, 6]
    duration: [3, 10, 30]
  cells:
    - {dynamics: same, phi: [[0.5], [0.5]]}
    - {dynamics: opposite, phi: [[0.5], [-0.5]]}
  labels: [dynamics]
