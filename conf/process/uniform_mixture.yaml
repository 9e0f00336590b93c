# Independent draws from weight U(0, boundary) + (1 - weight) U(boundary, 1).
_target_: simstudy.models.mixture.TwoUniforms
n: 200
weight: 0.7
boundary: 0.3
