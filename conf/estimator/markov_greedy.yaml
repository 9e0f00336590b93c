# Each label is the best move from the one before.
markov_greedy:
  _target_: simstudy.models.markov.labelling
  method: greedy
  switching_variance: false
