"""Further answers: models of the ISF, the distribution of sizes, a beat, and the moduli."""
