# Lyman's EM without the shock adjustment.
mcwm_em_unadjusted:
  _target_: simstudy.models.mcwm.thesis_em
  adjust: false
  ridge: 0.01
  max_iterations: 2000
  tolerance: 1.0e-4
