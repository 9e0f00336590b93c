"""Figures of a study's measures and replicates, and of a fit."""
