"""The search over integer variables. `search.py` leads it."""
