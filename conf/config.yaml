# The keys of `simstudy run`. A study's file fills them in; the command line overrides both.
defaults:
  - _self_
  - process: null
  - estimator: null
  - study: null

name: null
description: ""

processes: {}         # several processes by name, in place of one `process`
design:
  grid: {}            # factor -> its values; every combination is a cell
  cells: []           # listed settings, each crossed with the grid
  where: []           # dotted names of filters; a cell is kept if all return true
  labels: []          # factors that only name a cell, and that no function takes
estimators: null      # run only these of the study's estimators

replicates: 1000      # per cell; the cap when target_mcse is set
seed: 1
reference: null       # the estimator that paired measures compare with; by default the first
level: 0.95           # of coverage and power
trim: 0.1             # share cut from each end for the trimmed measures

target_mcse: null     # stop a cell once its MCSEs are this small
target_measure: bias
target_parameter: null
min_replicates: 100

out: null             # by default results/runs/<name>
keep: replicates      # or summary
n_jobs: null          # by default every core that this job may use
shard: null           # I/N, with I from 0; by default from Slurm's array variables
backend: loky         # or dask
scheduler: null       # a Dask scheduler's address; by default a local cluster
