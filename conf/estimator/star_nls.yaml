# Nonlinear least squares with the process's own order, delay, regimes and transition.
star_nls:
  _target_: simstudy.models.star.least_squares
  robust: true  # sandwich standard errors
