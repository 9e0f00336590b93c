# The largest relative jump, merging only classes that touch on the map.
regimes_jump_neighbours:
  _target_: simstudy.models.regimes.map_count
  draws: 0
  neighbours: true
  max_regimes: 8
