"""The law of a material: its fit, the choice among the laws, and its parameters and moduli."""
