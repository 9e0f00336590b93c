"""Hydra configuration: studies, processes, estimators, models and papers."""
