# Independent draws from a Gaussian mixture.
_target_: simstudy.models.mixture.GaussianMixture
n: 200
weights: [0.5, 0.5]
means: [-1.5, 1.5]
sds: 1.0  # one standard deviation for all components, or a list
