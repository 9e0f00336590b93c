shards: null          # array tasks; by default as many as the folder already has
cpus: 1               # cores, and so workers, for each task
time: null            # sbatch's --time, such as 2:00:00
mem: null             # sbatch's --mem, such as 4G
partition: null
account: null
qos: null
max_running: null     # the most tasks that run at once
dry_run: false        # only write the scripts
