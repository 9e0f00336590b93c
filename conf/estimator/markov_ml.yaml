# Maximum likelihood with restarts, at the true number of regimes and lags.
markov_ml:
  _target_: simstudy.models.markov.maximum_likelihood
  form: intercept           # or mean
  switching_ar: null        # null: true in the intercept form, false in the mean form
  switching_variance: null  # likewise
  restarts: 10
