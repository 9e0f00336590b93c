defaults:
  - _self_
  - model: null

column: null          # a heading or a number from 1; needed if several columns hold numbers
exog: null            # a column, or [a,b], for the models that take an external input
transform: null       # diff, seasonal_diff, log, log_return, or several in turn: [log,diff]
period: null          # of seasonal_diff; by default 4, 12 or 52, from the dates

format: table         # or json
diagnostics: true     # tests of the model and of its residuals
forecast: 0           # steps ahead; after a transform, also in the original levels
level: 0.95           # of the intervals
future_exog: null     # the values of exog after the series, where a forecast needs them
plot: null            # a .png, .pdf or .svg file
seed: 0               # for random starts, bootstraps and simulated forecasts

# What follows is detected. Where a file is ambiguous, a message names the key to set.
time: null            # the column that orders the rows, or none for the file's order
frequency: null       # annual, quarterly or monthly, where one column mixes them
dates: null           # dmy, mdy or ymd
gaps: refuse          # trim drops missing values at the ends; join closes every gap
missing: null         # codes for a missing value: -99.99, or [-99,9999]; none if every number is a value
where: null           # the rows of one series in a panel or wide table: Norway, or [country:NOR,sex:F]
encoding: null        # such as cp1250
delimiter: null       # comma, semicolon, tab, space, pipe or none
decimal: null         # point or comma
sheet: null           # of an Excel workbook: a name, or a number from 1
header: null          # the line of the column names, or 0 for none
first_line: null      # of the data
last_line: null
