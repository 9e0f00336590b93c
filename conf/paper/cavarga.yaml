_target_: simstudy.experiments.cavarga.reproduce
precompile: [markov]          # families that it needs late, compiled meanwhile on a spare core
