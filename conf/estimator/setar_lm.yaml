# The LM test of linearity against a threshold.
setar_lm:
  _target_: simstudy.models.threshold.lm_rejects
  p: 2
  d: 1
  form: F  # or chi2, robust
  alpha: 0.05
