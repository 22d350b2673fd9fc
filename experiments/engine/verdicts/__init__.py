"""From run CSVs to a verdict on each claim."""
