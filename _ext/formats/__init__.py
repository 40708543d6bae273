"""The compiled part of the file readers."""
