# The corrected method: a break only if BIC supports it, and forecasts from the last regime.
bpbf:
  _target_: simstudy.models.bpbf.breakpoint_filter
  interval: last
  max_breaks: 1   # with trend, the one candidate break that the printed method takes
  trend: true
