"""A Result, and its forms: the summary, the dataset, the file and the tables."""
