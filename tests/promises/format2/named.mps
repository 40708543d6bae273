NAME          problem
ROWS
 N  cost
 L  cap
 L  gap
 E  mix
COLUMNS
    p         cost      1.0
    p         cap       1.0
    q         cost      -2.0
    q         cap       1.0
    r         cost      0.5
    r         gap       -1.0
    s         cost      -1.0
    s         gap       1.0
    t         cost      0.3333333333333333
    t         mix       1.0
    u         cost      -0.25
    u         mix       1.0
RHS
    rhs       cost      -0.75
    rhs       cap       1.0
    rhs       gap       1.5
    rhs       mix       0.5
BOUNDS
 LO bound     p         -2.0
 LO bound     q         -2.0
 LO bound     r         -2.0
 LO bound     s         -2.0
 LO bound     t         -2.0
 LO bound     u         -2.0
 UP bound     p         3.0
 UP bound     q         3.0
 UP bound     r         3.0
 UP bound     s         3.0
 UP bound     t         3.0
 UP bound     u         3.0
QUADOBJ
    p         p         1.1
    p         q         0.1
    p         r         0.1
    p         s         0.1
    p         t         0.1
    p         u         0.1
    q         q         1.1
    q         r         0.1
    q         s         0.1
    q         t         0.1
    q         u         0.1
    r         r         1.1
    r         s         0.1
    r         t         0.1
    r         u         0.1
    s         s         1.1
    s         t         0.1
    s         u         0.1
    t         t         1.1
    t         u         0.1
    u         u         1.1
ENDATA
