# Least squares and one Newton step.
mcwm_rootn:
  _target_: simstudy.models.mcwm.root_n
  adjust: true
  ridge: 0.01
