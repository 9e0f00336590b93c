paper: null           # lyman, cavarga, lamichhane, olteanu, switching or all
preset: quick         # quick has fewer replicates; full has the papers' own, or more
data: null            # for cavarga: the ONS file of series MGSX, or download
out: null             # by default results/runs/reproduce
seed: 1
n_jobs: null          # by default every core that this job may use
