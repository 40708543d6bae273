"""The smallest circle around five points, solved with the iterative display."""

import numpy as np

from coneprog import coneprog, optimoptions, secondordercone

points = np.array([[0.0, 0.0], [6.0, 0.0], [0.0, 8.0], [2.0, 3.0], [5.0, 5.0]])

# With x = (centre, radius): minimise the radius subject to norm(centre - point) <= radius.
centre, radius = np.eye(3)[:2], np.eye(3)[2]
covered = [secondordercone(centre, point, radius, 0) for point in points]

options = optimoptions("coneprog", Display="iter")
x, fval, exitflag, output, lambda_ = coneprog(radius, socConstraints=covered, options=options)

print(f"Centre ({x[0]:.2f}, {x[1]:.2f}), radius {fval:.4f}, in {output.iterations} iterations.")
