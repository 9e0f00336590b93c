# Threshold autoregression: SETAR, or TAR when an external threshold variable is given.
_target_: simstudy.models.threshold.fit
p: null               # order, or a list with one for each regime; left out, it is selected
d: null               # delay: the regime follows y(t-d); left out, it is selected
regimes: 2            # null selects from 1 to max_regimes
trim: 0.15            # least share of the points in each regime
thresholds: null      # fixed thresholds, in place of the search
criterion: bic        # or aic, aicc
max_p: null           # largest order tried; by default 5, or n / 20 if that is less
max_d: null           # largest delay tried; by default the largest order
max_regimes: 3
same_order: true      # false selects an order for each regime
robust: false         # true gives heteroskedasticity-robust standard errors
forecast_method: bootstrap  # or monte_carlo, skeleton
