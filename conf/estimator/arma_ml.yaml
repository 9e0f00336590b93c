# Exact likelihood at the order that the process declares, or at design factors p and q.
arma_ml:
  _target_: simstudy.models.arma.maximum_likelihood
