# The LM test of linearity against a threshold.
setar_lm:
  _target_: simstudy.models.threshold.lm_rejects
  p: 2
  d: 1
  form: F  # or chi2, robust
  draws: 0  # above 0, the p-value is bootstrapped
  alpha: 0.05
