# The weight of a two-part uniform mixture from one moment, given the true boundary.
uniform_moments_known:
  _target_: simstudy.models.mixture.method_of_moments
  known_boundary: true
  order: 1
