# Olteanu's count of regimes: a self-organising map of the series and its lags, whose cells are
# merged into regressions. Any exog enters as a plain regressor.
_target_: simstudy.models.regimes.fit
p: null            # lags; null: chosen by the criterion
max_p: 10          # the most that it may choose
criterion: bic     # or aic, aicc
side: null         # of the square map; null: about five points a cell for each coefficient, up to 9
steps: null        # of training; null: six a point, from 1,000 to 100,000
neighbours: false  # true: merge only classes that touch on the map
draws: 99          # series simulated to test one regime; 0: no test, and the count is never 1
alpha: 0.05        # the test's level
errors: resampled  # of the simulated series, from the residuals; or normal
regimes: null      # cut the tree at this count, whatever the rules say
max_regimes: 8     # the largest count that the jump in squared error may give
max_markov: 4      # the largest that Markov-switching BIC may give; 0: leave it out
