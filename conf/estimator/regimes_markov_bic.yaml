# The Markov-switching fit with the least BIC.
regimes_markov_bic:
  _target_: simstudy.models.regimes.markov_count
  max_markov: 4
