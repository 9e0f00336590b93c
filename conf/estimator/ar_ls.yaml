# Least squares for an autoregression.
# A design factor p, or estimator.ar_ls.p=, sets the order: a number, or null to select it.
# By default it is the order that the process declares.
ar_ls:
  _target_: simstudy.models.ar.least_squares
