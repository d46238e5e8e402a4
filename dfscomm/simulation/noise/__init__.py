"""One file a noise source. `simulation/sources.py` lists them."""
