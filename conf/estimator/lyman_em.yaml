# EM for the modified model as printed in Lyman's appendix. Needs process=lyman_mcwm.
lyman_em:
  _target_: simstudy.experiments.lyman.estimators.PrintedMethod
  method: em
