# Each label is drawn given the one before; the last half of the sweeps is averaged.
markov_monte_carlo_greedy:
  _target_: simstudy.models.markov.labelling
  method: monte_carlo_greedy
  switching_variance: false
  sweeps: 100
