_target_: simstudy.experiments.lamichhane.reproduce
