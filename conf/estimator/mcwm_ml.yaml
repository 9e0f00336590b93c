# Maximum likelihood by forward-backward EM: the better of two starts.
mcwm_ml:
  _target_: simstudy.models.mcwm.MaximumLikelihood
  ridge: 0.01
  max_iterations: 2000
  tolerance: 1.0e-4
