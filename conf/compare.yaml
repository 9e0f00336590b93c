replicates: null      # the paper's own count, so that its simulation error is allowed for
title: null           # of the page; by default the file's name
encoding: null        # these are detected if left out: such as utf-8 or cp1252
delimiter: null       # comma, semicolon, tab, space or pipe
decimal: null         # point or comma
sheet: null           # of a workbook: a name, or a number from 1
