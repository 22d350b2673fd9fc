"""Section 5.2: the sine system."""
