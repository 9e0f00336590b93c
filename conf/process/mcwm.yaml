# Modified cluster-weighted model, as the text of Lyman's thesis defines it.
_target_: simstudy.models.mcwm.MCWM
n: 100
separation: 6.0  # distance between the two states' means
duration: 10.0   # odds on staying, with the series at its state's mean and the input at zero
phi: [0.5]       # one list for all states, or a list for each
sigma: 1.0       # the errors' standard deviation, or one for each state
mean: null       # in place of separation: each state's mean
beta: null       # in place of duration: each state's logistic coefficients
burn_in: 100
