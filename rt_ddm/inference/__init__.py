"""From block sums to the MSD, the ISF and their intervals: pure functions, in pixels and frames."""
