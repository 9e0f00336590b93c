_target_: simstudy.models.mixture.MixtureProcess
n: 200
weights: [0.5, 0.5]
means: [-1.5, 1.5]
sigma2: 1.0  # one variance for all components, or a list
