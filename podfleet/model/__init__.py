"""The decision model for people: running it, its Gymnasium environments, and learned rules."""
