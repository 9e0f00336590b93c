# The plain cluster-weighted model: a mixture of two autoregressions.
mcwm_cwm:
  _target_: simstudy.models.mcwm.cluster_weighted
  adjust: true
  max_iterations: 2000
  tolerance: 1.0e-4
