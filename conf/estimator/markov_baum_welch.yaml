# EM for the hidden Markov model, from one start.
markov_baum_welch:
  _target_: simstudy.models.markov.labelling
  method: baum_welch
  switching_variance: false
  tolerance: 1.0e-4
  max_iterations: 20000
