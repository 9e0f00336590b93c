# The labels are the likeliest path.
markov_viterbi:
  _target_: simstudy.models.markov.labelling
  method: viterbi
  switching_variance: false
