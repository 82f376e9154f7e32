NAME bilevel
ROWS
 N obj
 L lead
 L first
 G second
COLUMNS
 x obj -1 lead 1
 x first 1 second -1
 y obj -2.5 first 1
 v obj 1 second 1
RHS
 rhs lead 3 first 5
BOUNDS
 UP bnd x 4
 UP bnd y 6
 UP bnd v 8
ENDATA
