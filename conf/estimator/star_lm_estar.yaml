# The LM test of linearity against an ESTAR.
star_lm_estar:
  _target_: simstudy.models.star.lm_rejects
  p: 2
  d: 1
  against: exponential
  form: F  # or chi2, robust
  draws: 0  # above 0, the p-value is bootstrapped
  alpha: 0.05
