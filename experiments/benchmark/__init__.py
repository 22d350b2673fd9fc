"""grsaa beside its peers, on the same functions, samples and starts."""
