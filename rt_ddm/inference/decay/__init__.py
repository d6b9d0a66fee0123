"""The ISF and the decay rate at each q, which any sample has, with or without an MSD."""
