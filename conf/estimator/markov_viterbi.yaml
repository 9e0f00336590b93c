# The labels are the likeliest path.
markov_viterbi:
  _target_: simstudy.models.markov.Labelling
  method: viterbi
  switching_variance: false
