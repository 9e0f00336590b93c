# Hannan-Rissanen regressions at the order that the process declares, or at design factors p and q.
arma_hr:
  _target_: simstudy.models.arma.hannan_rissanen
