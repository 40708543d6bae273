"""The search over integer variables."""
