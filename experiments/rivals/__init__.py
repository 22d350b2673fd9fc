"""The other methods that GRSAA is raced against."""
