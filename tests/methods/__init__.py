"""The kernel method and warm starts."""
