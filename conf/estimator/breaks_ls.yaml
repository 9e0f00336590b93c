# Bai-Perron least squares for the dates of breaks.
# A design factor n_breaks, or estimator.breaks_ls.n_breaks=, fixes their number; else BIC chooses.
breaks_ls:
  _target_: simstudy.models.breaks.least_squares
