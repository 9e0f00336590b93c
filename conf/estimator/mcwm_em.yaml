# Lyman's EM, which classifies a point from the data up to it.
mcwm_em:
  _target_: simstudy.models.mcwm.thesis_em
  adjust: true
  ridge: 0.01
  max_iterations: 2000
  tolerance: 1.0e-4
