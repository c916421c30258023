"""This package holds the searches: monotone ones, that for the threshold K, and those by scipy and Optuna."""
