# One pass of online k-means on the values.
markov_macqueen:
  _target_: simstudy.models.markov.labelling
  method: macqueen
  switching_variance: false
