# Linear autoregression.
_target_: simstudy.models.ar.fit
p: null          # the order; null selects it
method: ls       # ls (least squares), yw (Yule-Walker), burg or ml (exact maximum likelihood)
max_p: null      # the largest order tried; by default min(10 log10 n, (n - 2) / 4)
criterion: bic   # or aic, aicc
