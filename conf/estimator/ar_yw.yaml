# The Yule-Walker equations for an autoregression.
# A design factor p, or estimator.ar_yw.p=, sets the order: a number, or null to select it.
# By default it is the order that the process declares.
ar_yw:
  _target_: simstudy.models.ar.yule_walker
