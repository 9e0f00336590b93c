families: null        # by default all, such as [ar, markov, threshold]
n_jobs: null          # by default every core that this job may use
