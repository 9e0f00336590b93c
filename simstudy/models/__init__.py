"""Model families: each one's simulator, estimators and kernels side by side."""
