# Least squares and one Newton step.
mcwm_rootn:
  _target_: simstudy.models.mcwm.RootN
  adjust: true
  ridge: 0.01
