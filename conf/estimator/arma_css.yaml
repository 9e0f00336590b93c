# Conditional least squares at the order that the process declares, or at design factors p and q.
arma_css:
  _target_: simstudy.models.arma.least_squares
