"""The homogeneous embedding and the methods that iterate on it."""
