"""Released names of commands in validation/. Like it, they are only in a clone."""
