# Normal mixture of independent draws.
_target_: simstudy.models.mixture.fit
components: null       # left out, the criterion chooses
equal_variance: false  # one variance for all components
max_components: 6      # the most that it may choose
criterion: bic         # or aic, aicc
start: null            # starting means, such as [-1,2]; left out, evenly spaced quantiles
restarts: 10           # further, random starts
tolerance: 1.0e-8      # stop when a step gains less log-likelihood than this
max_iterations: 5000
