# The root-n step as printed in Lyman's appendix. Needs process=lyman_mcwm.
lyman_rootn:
  _target_: simstudy.experiments.lyman.estimators.PrintedMethod
  method: rootn
