"""The config: its schema, its checks, and composing it with Hydra."""
