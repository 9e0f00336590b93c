_target_: simstudy.experiments.lyman.reproduce
