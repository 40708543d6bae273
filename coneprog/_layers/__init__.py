"""What the layers for PyTorch and JAX share. It imports neither."""
