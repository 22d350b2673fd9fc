"""The paper's differentiable method (Sections 2 and 3): homotopies and their tracker."""
