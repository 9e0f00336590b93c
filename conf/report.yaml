out: null             # by default DIR itself
title: null           # by default the study's name
parameters: null      # those with figures and tables by cell: a list or all; by default six
measures: null        # by default bias, empse, rmse, cover and exact, or a score's mean
plots: [lollipop, nested_loop, sample_size, box, heat_map, zip, estimates]
figures: [png]        # formats in figures/: any of png, pdf, svg
tables: [tex, md, csv]  # formats in tables/
rows: null            # the factors down a table; by default as many as max_rows allows
columns: [estimator]  # across a table; a factor in neither is averaged over
max_rows: 120
decimals: null        # by default what each entry's Monte Carlo standard error supports
size: null            # the factor that is the sample size; by default n
cells: null           # ids for the plots of single replicates; by default first, middle and last
level: null           # the nominal coverage that plots mark; by default the study's, or 0.95
