# Order, delay and number of regimes chosen by AIC.
setar_aic:
  _target_: simstudy.models.threshold.least_squares
  p: null
  d: null
  regimes: null
  criterion: aic
  max_p: 4
  trim: 0.1
