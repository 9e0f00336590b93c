# EM for the plain cluster-weighted model as printed in Lyman's appendix. Needs process=lyman_mcwm.
lyman_clust:
  _target_: simstudy.experiments.lyman.estimators.PrintedMethod
  method: clust
