"""One module per model of the ISF, which it offers as `MODEL`."""
