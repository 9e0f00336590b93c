# Maximum likelihood with standard errors, as in model=mcwm.
mcwm_ml:
  _target_: simstudy.models.mcwm.maximum_likelihood
  ridge: 0.01
  max_iterations: 2000
  tolerance: null
  search: thorough  # quick: EM from two starts, with no standard errors
