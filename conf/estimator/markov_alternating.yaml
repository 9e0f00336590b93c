# Labels and least squares in turn, ignoring the chain.
markov_alternating:
  _target_: simstudy.models.markov.labelling
  method: alternating
  switching_variance: false
  backcast: false
