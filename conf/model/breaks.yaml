# Breaks in the mean, the trend or a regression.
_target_: simstudy.models.breaks.fit
trend: false        # true: each segment has its own slope in time as well as its own constant
min_fraction: 0.15  # the shortest segment, as a share of the series
n_breaks: null      # left out, the criterion chooses
max_breaks: null    # the most that it may choose; left out, as many as fit, up to 20
level: 0.95         # of the intervals for the dates
criterion: bic      # or aic, aicc
