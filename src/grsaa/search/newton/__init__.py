"""From near a root to the root: Newton's method, and defect correction for large samples."""
