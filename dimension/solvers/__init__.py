"""A solver turns a model into its measures, which are exact, asymptotic or simulated."""
