# Markov-switching autoregression; these values are Olteanu's two-regime model.
_target_: simstudy.models.markov.MarkovAR
n: 400
transition: [[0.9, 0.1], [0.2, 0.8]]  # from row to column, or one probability of staying
const: [0.2, 0.3]                     # each regime's intercept
mean: null                            # in place of const: each regime's mean, Hamilton's form
phi: [[0.5, 0.1], [0.9, -0.1]]        # a list for each regime, or one list for all
sigma: [0.03, 0.02]                   # the errors' standard deviation, or one for each regime
noise: normal
burn_in: 200
horizon: 0                            # points held out; 1 or more lets forecasts be scored
