# Yule-Walker as printed in Lyman's appendix. Needs process=lyman_mcwm.
lyman_yw:
  _target_: simstudy.experiments.lyman.estimators.PrintedMethod
  method: yw
