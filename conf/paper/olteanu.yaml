_target_: simstudy.experiments.olteanu.reproduce
