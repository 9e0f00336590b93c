# Maximum likelihood with restarts, at the true form and number of regimes and lags.
markov_ml:
  _target_: simstudy.models.markov.maximum_likelihood
  form: known               # the process's; or intercept, mean
  switching_ar: null        # null: true in the intercept form, or where the process switches
  switching_variance: null  # likewise
  restarts: null            # null: as in fit
