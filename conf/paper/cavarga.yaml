_target_: simstudy.experiments.cavarga.reproduce
