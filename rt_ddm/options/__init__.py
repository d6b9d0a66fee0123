"""The options of an analysis: how they are declared, parsed and combined."""
