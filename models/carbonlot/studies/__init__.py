"""Questions that take more than one solve, or a plan that the user gives."""
