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
level: 0.95           # of every built-in interval, and so of coverage and power
trim: 0.1             # share cut from each end for the trimmed measures
match: auto           # how regimes are matched to the truth; or states, truth, none
quantiles: []         # of the estimates, such as [0.05, 0.95]
alpha: [0.05]         # the levels of a test's rejection rates
null_cells: null      # where the null holds, such as {delta: 0}; adds size-adjusted power
measures: {}          # your own, as NAME: {_target_: my_file.my_function}

parameters: []        # those that matter, for the screen and the report
names: {}             # display names of parameters, estimators, factors and measures
math: false           # whether text between $ signs in names is mathematics

target_mcse: null     # stop a cell once its MCSEs are this small
target_measure: bias
target_parameter: null
min_replicates: 100

out: null             # by default results/runs/<name>
keep: replicates      # or summary
n_jobs: null          # by default every core that this job may use
shard: null           # I/N, with I from 0; by default from Slurm's array variables
redo: null            # an estimator's name, or failures: compute those again
timeout: null         # seconds after which a replicate is a failure
isolate: true         # false works in this process with one worker, as for a debugger
batch_size: null      # replicates that a class is given at once; by default from their speed
backend: loky         # or dask
scheduler: null       # a Dask scheduler's address; by default a local cluster
