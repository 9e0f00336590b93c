# The LM test of linearity against an LSTAR.
star_lm:
  _target_: simstudy.models.star.lm_rejects
  p: 2
  d: 1
  against: logistic
  form: F  # or chi2, robust
  draws: 0  # above 0, the p-value is bootstrapped
  alpha: 0.05
