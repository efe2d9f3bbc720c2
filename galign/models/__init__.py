"""What a model's probabilities are: one file a model, written once for every back end."""
