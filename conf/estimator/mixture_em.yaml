# A design factor components, or +estimator.mixture_em.components=, sets their number (default 2).
mixture_em:
  _target_: simstudy.models.mixture.MixtureEM
  restarts: 5
  accelerate: true
