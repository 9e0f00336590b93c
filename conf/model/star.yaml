# Smooth-transition autoregression: LSTAR or ESTAR.
_target_: simstudy.models.star.fit
p: null               # order; left out, it is selected
d: null               # delay: the transition follows y(t-d); left out, it is selected
regimes: 2            # null selects from 1 to max_regimes
transition: logistic  # or exponential
trim: 0.1             # thresholds lie between this quantile and its mirror image
gamma: null           # fixed speeds of transition, in the data's units
thresholds: null      # fixed thresholds
criterion: bic        # or aic, aicc
max_gamma: null       # for data of variance 1; by default 100 (logistic) or 25 (exponential)
max_p: null           # largest order tried; by default 5, or n / 20 if that is less
max_d: null           # largest delay tried; by default the largest order
max_regimes: 3
robust: true          # sandwich standard errors; false gives classical ones
forecast_method: bootstrap  # or monte_carlo, skeleton
