"""From the config folder and overrides to checked settings."""
