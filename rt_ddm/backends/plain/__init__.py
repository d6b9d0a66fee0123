"""Each step as whole-array arithmetic. It needs no compiler, and CuPy runs the same lines on a GPU."""
