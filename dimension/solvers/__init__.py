"""From a model to its measures: exact, asymptotic or simulated."""
