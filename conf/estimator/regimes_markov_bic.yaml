# The Markov-switching fit with the least BIC.
regimes_markov_bic:
  _target_: simstudy.models.regimes.MarkovCount
  max_markov: 4
