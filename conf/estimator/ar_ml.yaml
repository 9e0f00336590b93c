# Exact Gaussian likelihood for an autoregression.
# A design factor p, or estimator.ar_ml.p=, sets the order: a number, or null to select it.
# By default it is the order that the process declares.
ar_ml:
  _target_: simstudy.models.ar.maximum_likelihood
