# The LM test of linearity against an LSTAR, with a bootstrap p-value.
star_lm_bootstrap:
  _target_: simstudy.models.star.lm_rejects
  p: 2
  d: 1
  against: logistic
  draws: 39
  alpha: 0.05
