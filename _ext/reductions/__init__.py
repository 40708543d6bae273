"""Changes of the problem before the iterations, each with its own undo."""
