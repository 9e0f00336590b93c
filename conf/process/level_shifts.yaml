# Noise about levels that shift at fixed dates.
_target_: simstudy.models.breaks.LevelShifts
n: 200
levels: [0.0, 1.0]
breaks: [0.5]     # last positions, from 1, or fractions of n
sigma: 1.0        # multiplies the noise
noise: normal     # or t, garch, uniform, laplace, exponential, or a mapping such as {kind: t, df: 4}
