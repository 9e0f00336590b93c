# @package _global_
defaults:
  - override /process: ar
  - override /estimator: [ar_ls, ar_yw, ar_ml]
name: lyman_ar
description: Least squares, Yule-Walker and maximum likelihood on 30 AR models (Lyman 2007).
replicates: 1000
design:
  grid:
    n: [20, 50, 100]
    # Every stationary AR(1) and AR(2) with coefficients from +-0.2, +-0.5 and +-0.9.
    phi: [
        [-0.9], [-0.5], [-0.2], [0.2], [0.5], [0.9],
        [-0.9, -0.9], [-0.5, -0.9], [-0.2, -0.9], [0.2, -0.9], [0.5, -0.9], [0.9, -0.9],
        [-0.9, -0.5], [-0.5, -0.5], [-0.2, -0.5], [0.2, -0.5], [0.5, -0.5], [0.9, -0.5],
        [-0.9, -0.2], [-0.5, -0.2], [-0.2, -0.2], [0.2, -0.2], [0.5, -0.2], [0.9, -0.2],
        [-0.5, 0.2], [-0.2, 0.2], [0.2, 0.2], [0.5, 0.2],
        [-0.2, 0.5], [0.2, 0.5],
      ]
