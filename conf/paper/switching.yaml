# Lecture notes (2003): labelling and switching models.
_target_: simstudy.experiments.switching.reproduce
