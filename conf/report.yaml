out: null           # by default DIR itself
title: null         # by default the study's name
parameters: null    # a list, or all; by default the study's, or six
measures: null      # a list; quantiles, reject or shares names all of a kind
estimators: null    # those to show, in their order; by default all
where: null         # the levels to keep, as in {n:[50,100],phi:0.5}
names: null         # display names, as in {phi1:Slope} or names.phi1=Slope
math: null          # true: $...$ in names and caption is mathematics
plots: null         # a list, or all; by default a few that suit a parameter
figures: [png]      # formats in figures/: any of png, pdf, svg
colours: null       # by estimator, as in {ar_ls:navy}
size: null          # the factor that is the sample size; by default n
effect: null        # the factor along a power curve
cells: null         # ids for plots of single replicates; by default three
level: null         # the coverage that plots mark; by default the study's
alpha: null         # the level of a score called reject; by default 0.05
tables: [tex, md, csv]  # formats in tables/
rows: null          # down a table: factors, estimator, parameter, measure
columns: [estimator]  # across a table; a factor in neither is averaged over
max_rows: 120       # the most rows of a table whose rows are not set
decimals: null      # by default what each column's MCSEs support
mcse: true          # false leaves the MCSEs out
percent: false      # true for shares in per cent, or a list of measures
caption: null       # of the tables that rows and columns lay out
label: null         # their LaTeX label
width: 15           # of the LaTeX document's text, in cm
n_jobs: null        # for drawing; by default every core
