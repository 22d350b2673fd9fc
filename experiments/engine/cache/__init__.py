"""Which results on disk are current, and which repetitions are solved already."""
