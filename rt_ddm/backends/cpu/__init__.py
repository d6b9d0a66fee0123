"""The steps that cost time, compiled by numba for this CPU and shared among its cores."""
