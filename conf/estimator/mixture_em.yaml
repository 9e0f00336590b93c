# A Gaussian mixture by accelerated EM with restarts, and its standard errors.
# A design factor components, or estimator.mixture_em.components=, sets their number (default 2).
mixture_em:
  _target_: simstudy.models.mixture.maximum_likelihood
  restarts: 10
  accelerate: true
