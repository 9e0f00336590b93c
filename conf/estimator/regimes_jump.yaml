# The largest relative jump in squared error, which never gives one regime.
regimes_jump:
  _target_: simstudy.models.regimes.map_count
  draws: 0
  neighbours: false
  max_regimes: 8
