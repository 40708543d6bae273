NAME          problem
ROWS
 N  cost
 L  r0
COLUMNS
    x0        cost      3.0
    x1        cost      4.0
RHS
    rhs       r0        1.0
BOUNDS
 FR bound     x0
 FR bound     x1
QCMATRIX   r0
    x0        x0        1.0
    x1        x1        1.0
ENDATA
