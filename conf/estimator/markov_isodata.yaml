# Batch k-means on the values, ignoring their order.
markov_isodata:
  _target_: simstudy.models.markov.labelling
  method: isodata
  switching_variance: false
