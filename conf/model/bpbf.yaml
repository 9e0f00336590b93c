# Breaks, then an ARMA model of each segment.
_target_: simstudy.models.bpbf.fit
n_breaks: null      # left out, the segments' summed BIC chooses
max_breaks: 3
breaks: null        # known dates instead: the last position of each segment, from 1
trend: null         # the search for dates regresses on time; left out, both ways are tried
min_fraction: 0.2   # the shortest segment
criterion: bic      # for each segment's order; or aic, aicc
max_p: 3
max_q: 2
search: quick       # or thorough
boundary: pure_ma   # an MA root on the unit circle is accepted without AR terms; or true, false
interval: last      # forecast from the last regime, or mixture if old regimes may return
components: null    # of the residuals' normal mixture; left out, BIC chooses up to 3; 0 for none
short: 30           # segments up to this long get a block bootstrap
draws: 500
block_length: null  # mean block length; left out, it is chosen from the data
