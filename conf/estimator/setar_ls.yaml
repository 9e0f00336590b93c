# Least squares with the process's own orders, delay and number of regimes.
setar_ls:
  _target_: simstudy.models.threshold.least_squares
  trim: 0.05
  robust: false
