# One ARMA model for the whole series, with its order chosen from the data.
arma_classical:
  _target_: simstudy.models.arma.maximum_likelihood
  p: null
  q: null
  criterion: aic
  max_p: 3
  max_q: 2
  search: quick  # as in bpbf's segments
