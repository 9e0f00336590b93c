# Lamichhane's (2013) procedure as printed, with the interval of its equation 48.
bpbf_printed_text:
  _target_: simstudy.experiments.lamichhane.estimators.AsPrinted
  interval: text
  em: converged   # or one_step
