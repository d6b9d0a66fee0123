"""One module per physical effect. `model/table.py` lists them."""
