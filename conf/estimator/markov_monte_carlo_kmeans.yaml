# K-means with labels drawn from their posterior; the last half of the sweeps is averaged.
markov_monte_carlo_kmeans:
  _target_: simstudy.models.markov.labelling
  method: monte_carlo_kmeans
  switching_variance: false
  sweeps: 100
