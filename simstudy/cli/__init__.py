"""The `simstudy` command, and the only code that touches Hydra."""
