_target_: simstudy.experiments.switching.reproduce
