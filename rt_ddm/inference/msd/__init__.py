"""From the structure function to the MSD, D, the drift and the ISF."""
