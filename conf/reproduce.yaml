paper: null           # lyman, cavarga, lamichhane, olteanu, switching or all
preset: quick         # quick has fewer replicates; full has the papers' own, or more
data: null            # the ONS unemployment file (series MGSX), which only cavarga needs
out: null             # by default results/runs/reproduce
seed: 1
n_jobs: null          # by default every core that this job may use
