# Markov-switching autoregression by maximum likelihood. With exog, the transition probabilities
# are logistic in its previous value.
_target_: simstudy.models.markov.fit
regimes: 2                # null: chosen by the criterion
p: null                   # lags, or a list with each regime's; null: likewise
method: ml                # or, to study them: greedy, viterbi, alternating, monte_carlo_greedy,
                          # backward_sampling, baum_welch
form: null                # intercept, or mean (Hamilton's); null: intercept for ml, else mean
switching_ar: null        # null: true in the intercept form, false in the mean form
switching_variance: null  # likewise
feedback: false           # true: the transitions are logistic in y[t-1]
max_regimes: 4            # the most that the criterion may choose
max_p: 4                  # likewise
criterion: bic            # or aic, aicc
order_by: level           # or variance: what rises with a regime's number
restarts: null            # random starts; null: 10, and more if the regimes overlap
max_iterations: 500
tolerance: null           # least gain in log-likelihood of a step; null: 1e-9 for ml, else 1e-4
variance_floor: 1.0e-6    # as a share of the squared typical change in the series
ridge: 0.01               # penalty on logistic coefficients, against separation
