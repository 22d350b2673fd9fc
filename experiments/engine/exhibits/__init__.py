"""What the sections' tables and figures share."""
