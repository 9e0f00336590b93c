# One regime unless the bootstrap rejects it; then the largest relative jump.
regimes_bootstrap:
  _target_: simstudy.models.regimes.map_count
  draws: 99
  alpha: 0.05
  errors: resampled
  neighbours: false
  max_regimes: 8
