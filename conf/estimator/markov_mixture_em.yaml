# A Gaussian mixture by EM, ignoring the order of the values.
markov_mixture_em:
  _target_: simstudy.models.markov.labelling
  method: mixture_em
  switching_variance: false
  tolerance: 1.0e-4
  max_iterations: 20000
