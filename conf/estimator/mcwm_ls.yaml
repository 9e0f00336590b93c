# Least squares within the k-means clusters of the shock-adjusted series.
mcwm_ls:
  _target_: simstudy.models.mcwm.least_squares
  adjust: true
  ridge: 0.01
