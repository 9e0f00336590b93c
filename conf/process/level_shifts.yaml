_target_: simstudy.models.breaks.LevelShifts
n: 200
levels: [0.0, 1.0]
fractions: [0.5]  # each level but the last ends after this share of n
sigma: 1.0        # multiplies the noise
noise: normal     # or t, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
