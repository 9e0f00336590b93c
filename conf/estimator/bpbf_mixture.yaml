# The same fit as bpbf, with intervals from the mixture of all the regimes' predictions.
bpbf_mixture:
  _target_: simstudy.models.bpbf.breakpoint_filter
  interval: mixture
  max_breaks: 1   # with trend, the one candidate break that the printed method takes
  trend: true
