# ARMA or ARIMA, or a regression with such errors.
_target_: simstudy.models.arma.fit
p: null          # AR order; left out, it is selected
q: null          # MA order, with a plus sign on theta; left out, it is selected
d: 0             # differences; null chooses by KPSS tests
mean: null       # estimate a constant; by default when d is 0, or as a drift if d is selected
method: ml       # exact likelihood, css (conditional least squares) or hannan_rissanen
criterion: bic   # or aic, aicc
max_p: 5         # the largest orders that selection tries
max_q: 5
search: null     # quick or thorough; by default thorough up to 2,000 points
boundary: false  # true lets selection choose an MA root on the unit circle; pure_ma only if p is 0
