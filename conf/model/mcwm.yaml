# Modified cluster-weighted model: an autoregression in each state, with transitions logistic in
# the previous value of the series and of exog, if there is one.
_target_: simstudy.models.mcwm.fit
method: ml            # or cwm, with fixed weights; or for two states ls, yw, rootn, em
regimes: 2            # the number of states
p: null               # lags, or a list with each state's; null: chosen by the criterion
max_p: 4              # the most that it may choose
criterion: bic        # or aic, aicc
adjust: null          # remove the shock after each transition; null: with two states, except for ml
ridge: 0.01           # penalty on logistic coefficients, against separation
restarts: null        # random starts of ml; null: 10, and more if the states overlap
max_iterations: 2000
tolerance: null       # change in log-likelihood that ends the search; null: 1e-9 for ml, else 1e-4
