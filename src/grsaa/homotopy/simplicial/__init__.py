"""The paper's simplicial method (Section 4), on a reconstruction of Dang's D2-triangulation."""

from grsaa.homotopy.simplicial.method import follow_levels

__all__ = ["follow_levels"]
