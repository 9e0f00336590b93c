# The weight and the boundary of a two-part uniform mixture, from two moments.
uniform_moments:
  _target_: simstudy.models.mixture.method_of_moments
