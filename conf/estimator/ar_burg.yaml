# Burg's method for an autoregression.
# A design factor p, or estimator.ar_burg.p=, sets the order: a number, or null to select it.
# By default it is the order that the process declares.
ar_burg:
  _target_: simstudy.models.ar.burg
