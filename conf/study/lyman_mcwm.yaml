# @package _global_
defaults:
  - override /process: lyman_mcwm
  - override /estimator: [lyman_ls, lyman_rootn, lyman_yw, lyman_em, lyman_clust]
name: lyman_mcwm
description: Lyman's (2007) 7,200 settings and five methods, with the errors of the printed code.
replicates: 1000
keep: summary   # 36 million fits: any one can be regenerated with `simstudy replay`
design:
  grid:
    n: [50, 100]
    beta_0: [[1.15, 1.15, 1.73], [1.7, 1.7, 2.55]]
    beta_1: [[0.58, 0.58, 0.87], [0.85, 0.85, 1.28]]
    phi_0: &models [
        [-0.9], [-0.5], [-0.2], [0.2], [0.5], [0.9],
        [-0.9, -0.9], [-0.5, -0.9], [-0.2, -0.9], [0.2, -0.9], [0.5, -0.9], [0.9, -0.9],
        [-0.9, -0.5], [-0.5, -0.5], [-0.2, -0.5], [0.2, -0.5], [0.5, -0.5], [0.9, -0.5],
        [-0.9, -0.2], [-0.5, -0.2], [-0.2, -0.2], [0.2, -0.2], [0.5, -0.2], [0.9, -0.2],
        [-0.5, 0.2], [-0.2, 0.2], [0.2, 0.2], [0.5, 0.2],
        [-0.2, 0.5], [0.2, 0.5],
      ]
    phi_1: *models
