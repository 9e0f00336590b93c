estimate: null        # the column of estimates; a column is a heading, or a number from 1
se: null              # the column of standard errors
truth: null           # a number, or a column
method: null          # the column that names the estimator
by: null              # the columns that tell scenarios apart: n, or [n,phi]
replicate: null       # the column that pairs methods; by default one with a name like `rep`
lower: null           # the columns of an interval's limits, in place of estimate +/- z se
upper: null
reference: null       # the method that paired measures compare with; by default the first by name
level: 0.95           # of coverage and power
trim: 0.1             # share cut from each end for the trimmed measures
quantiles: []         # of the estimates, such as [0.05, 0.95]
alpha: [0.05]         # the levels of rejection rates, where the estimates are a column p_value
missing: null         # codes for a missing value: -99.99, or [-99,9999]; none if all are values
where: null           # the rows to keep: n:100, or [n:100,noise:normal]
out: null             # by default results/runs/<file name>-summary

# What follows is detected. Where a file is ambiguous, a message names the key to set.
encoding: null        # such as cp1250
delimiter: null       # comma, semicolon, tab, space, pipe or none
decimal: null         # point or comma
sheet: null           # of an Excel workbook: a name, or a number from 1
header: null          # the line of the column names, or 0 for none
first_line: null      # of the data
last_line: null
