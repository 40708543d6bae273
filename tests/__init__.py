"""The tests, by the part of the product that they hold."""
