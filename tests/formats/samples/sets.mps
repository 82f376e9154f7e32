NAME sets
OBJSENSE MAXIMIZE
ROWS
 N obj
 L cap
COLUMNS
 a obj 1 cap 1
 b obj 2 cap 1
 c obj 3 cap 1
SETS
 S1 s1
 S1 s2
    s1 a 1 b 2
    s2 b 1
    s2 c 2
RHS
 rhs cap 9
BOUNDS
 UP bnd a 2
 BV bnd b
 MI bnd c
 UP bnd c 2
QMATRIX
 a a -1
ENDATA
