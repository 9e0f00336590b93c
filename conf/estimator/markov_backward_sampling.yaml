# The whole path is drawn from its posterior; the last half of the sweeps is averaged.
markov_backward_sampling:
  _target_: simstudy.models.markov.labelling
  method: backward_sampling
  switching_variance: false
  sweeps: 100
