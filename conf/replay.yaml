cell: null            # an id from the summary, its first digits, or a position from 0
replicate: 0          # its number, from 0
estimator: null       # fit only this one
pdb: false            # open the debugger at an exception
save: null            # write the replicate's data to this CSV file
