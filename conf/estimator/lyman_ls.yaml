# Least squares as printed in Lyman's appendix. Needs process=lyman_mcwm.
lyman_ls:
  _target_: simstudy.experiments.lyman.estimators.PrintedMethod
  method: ls
