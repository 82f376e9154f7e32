NAME          BLANKS
ROWS
 N  COST
 G  ROW 1
 L  ROW 2
COLUMNS
    COL 1     COST                1.   ROW 1               1.
    COL 1     ROW 2               1.
 S1 SET 1     'MARKER'                 'SOSORG'
    COL 2     COST             2.5D0   ROW 1               1.
    COL 3     COST                3.   ROW 1               1.
    SET 1     'MARKER'                 'SOSEND'
RHS
              ROW 1               4.   ROW 2            1e+30
BOUNDS
 UP           COL 1               1.
 UI           COL 2               2.
ENDATA
