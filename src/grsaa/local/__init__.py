"""Newton steps, their linear algebra, and the decision whether a point is a root."""
