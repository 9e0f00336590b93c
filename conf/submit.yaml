shards: null          # array tasks; by default as many as the folder already has
cpus: 1               # cores, and so workers, for each task
time: null            # sbatch's --time, such as 2:00:00
mem: null             # sbatch's --mem, such as 4G
partition: null
account: null
qos: null
constraint: null      # node features, such as one kind of processor
sbatch: {}            # any other option, as sbatch.mail-type=END or sbatch.exclusive=true
modules: []           # for `module load`, such as [python/3.12,R]
max_running: null     # the most tasks that run at once
compile: true         # compile the study's kernels here first, and not in every task
reset: false          # forget earlier submissions' keys, and any edits to the scripts
dry_run: false        # only write the scripts
