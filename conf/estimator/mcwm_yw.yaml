# Yule-Walker within the k-means clusters of the shock-adjusted series.
mcwm_yw:
  _target_: simstudy.models.mcwm.yule_walker
  adjust: true
  ridge: 0.01
