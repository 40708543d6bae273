"""The public functions and classes, as a caller meets them."""
