# Lamichhane's (2013) procedure as printed, with the interval of the code for its Example 1.
bpbf_printed_example1:
  _target_: simstudy.experiments.lamichhane.estimators.AsPrinted
  interval: example1
  em: converged   # or one_step
