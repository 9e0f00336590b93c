# A Gaussian mixture by accelerated EM with restarts, and its standard errors.
# A design factor components, or +estimator.mixture_em.components=, sets their number (default 2).
mixture_em:
  _target_: simstudy.models.mixture.MixtureEM
  restarts: 10
  accelerate: true
