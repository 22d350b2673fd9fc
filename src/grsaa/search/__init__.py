"""The default strategy: a list of methods, and the driver that runs it."""
