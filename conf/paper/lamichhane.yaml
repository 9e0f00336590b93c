# Lamichhane (2013): breakpoint bootstrap filtering.
_target_: simstudy.experiments.lamichhane.reproduce
