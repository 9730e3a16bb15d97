"""Planning a batch of orders ahead: which pods, for which station, in which sequence."""
