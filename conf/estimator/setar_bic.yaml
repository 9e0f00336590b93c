# Order, delay and number of regimes chosen by BIC.
setar_bic:
  _target_: simstudy.models.threshold.least_squares
  p: null
  d: null
  regimes: null
  criterion: bic
  max_p: 4
  trim: 0.1
