"""A plate: its plan, its folder, and the run from well to well."""
