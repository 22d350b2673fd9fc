"""From nonlinear constraints to a square system over a polyhedron, their KKT system, and back.

- The system: `constraint` has the caller's constraints, `five_point` their gradients, and `system`
  the equations. `reduction` tunes them to the point at hand.
- A solve: `front_end` finds a start with `feasibility` and `multipliers`, runs the core, and has
  `review` check the answer. `translation` puts it in the caller's terms.
"""
