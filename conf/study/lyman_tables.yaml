# @package _global_
# The estimators tables_* give the thesis's Tables 4.3 to 4.6. Beside them, on the same data, the
# estimators lyman_* have their labels matched to the states, and give the true trimmed MSEs.
defaults:
  - lyman_mcwm
  - _self_
name: lyman_tables
description: Lyman's (2007) design, scored in the way that gives the thesis's Tables 4.3 to 4.6.
estimator:
  tables_ls: {_target_: &method simstudy.experiments.lyman.estimators.TabulatedMethod, method: ls}
  tables_rootn: {_target_: *method, method: rootn}
  tables_yw: {_target_: *method, method: yw}
  tables_em: {_target_: *method, method: em}
  tables_clust: {_target_: *method, method: clust}
measures:
  # What the tables call a mean-square error.
  trimmed_variance:
    _target_: simstudy.experiments.lyman.measures.trimmed_variance
    trim: ${trim}
