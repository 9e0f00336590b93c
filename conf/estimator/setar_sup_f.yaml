# The bootstrap sup-F test of one regime against two.
setar_sup_f:
  _target_: simstudy.models.threshold.sup_f_rejects
  p: 2
  d: 1
  fewer: 1
  more: 2
  draws: 99
  alpha: 0.05
