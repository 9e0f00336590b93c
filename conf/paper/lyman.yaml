# Lyman (2007): the modified cluster-weighted model.
_target_: simstudy.experiments.lyman.reproduce
precompile: [markov, mcwm]    # families that it needs late, compiled meanwhile on a spare core
