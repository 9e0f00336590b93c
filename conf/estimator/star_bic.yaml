# Order and delay chosen by BIC.
star_bic:
  _target_: simstudy.models.star.least_squares
  p: null
  d: null
  criterion: bic
  max_p: 2
