"""The compiled cones, against their barriers."""
