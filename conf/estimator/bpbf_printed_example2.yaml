# Lamichhane's (2013) procedure as printed, with the interval of the code for its Example 2.
bpbf_printed_example2:
  _target_: simstudy.experiments.lamichhane.estimators.AsPrinted
  interval: example2
  em: converged   # or one_step
