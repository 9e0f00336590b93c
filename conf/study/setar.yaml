# @package _global_
defaults:
  - override /process: setar
  - override /estimator: [setar_ls, setar_bic, setar_aic]
name: setar
description: Estimation and model selection in three SETARs and a TAR.
replicates: 500
parameters: [threshold1, phi1_0, order, delay, regimes]
design:
  grid:
    n: [200, 400, 800]
  cells:
    # Olteanu's section 3.1. It is so persistent that a short series may hardly visit a regime.
    - {model: olteanu, coef: [[-3.0, 0.5, -0.9], [2.0, 0.3, 0.2]], thresholds: [1.5], d: 2}
    - {model: small_jump, coef: [[0.4, 0.6], [-0.4, 0.1]], thresholds: [0.0], d: 1}
    - {model: three_regimes, coef: [[1.0, 0.6], [0.0, -0.5], [-1.0, 0.4]], thresholds: [-0.6, 0.6], d: 2}
    - {model: external, coef: [[0.5, 0.6, -0.3], [-0.5, -0.2, 0.3]], thresholds: [0.0], d: 1, exog_phi: 0.5}
  labels: [model]
