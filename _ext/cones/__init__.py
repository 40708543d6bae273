"""The cones: one interface, one module for each kind, and their product."""
