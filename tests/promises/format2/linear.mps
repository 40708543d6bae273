NAME          problem
OBJSENSE
    MAX
ROWS
 N  cost
 L  r0
 L  r1
 E  r2
COLUMNS
    x0        cost      1.0
    x0        r0        1.0
    x1        cost      -2.0
    x1        r0        1.0
    x2        cost      0.5
    x2        r1        -1.0
    x3        cost      -1.0
    x3        r1        1.0
    x4        cost      0.3333333333333333
    x4        r2        1.0
    x5        cost      -0.25
    x5        r2        1.0
RHS
    rhs       cost      -0.75
    rhs       r0        1.0
    rhs       r1        1.5
    rhs       r2        0.5
BOUNDS
 LO bound     x0        -2.0
 LO bound     x1        -2.0
 LO bound     x2        -2.0
 LO bound     x3        -2.0
 LO bound     x4        -2.0
 LO bound     x5        -2.0
 UP bound     x0        3.0
 UP bound     x1        3.0
 UP bound     x2        3.0
 UP bound     x3        3.0
 UP bound     x4        3.0
 UP bound     x5        3.0
ENDATA
