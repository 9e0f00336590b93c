# Lyman's simulator as printed, errors included. The model of the thesis's prose is process=mcwm.
_target_: simstudy.experiments.lyman.process.PrintedMCWM
n: 50
beta_0: [1.15, 1.15, 1.73]   # logit of moving from state 0 to 1: intercept, series, input
beta_1: [0.58, 0.58, 0.87]   # logit of staying in state 1
phi_0: [0.5]                 # one or two AR coefficients
phi_1: [0.5]
