"""The optimality conditions as equations: solutions to full precision, and their derivatives."""
