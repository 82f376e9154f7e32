* The model of logic.lp.
NAME
OBJSENSE
    MAX
ROWS
 N  gain
 L  cap
 L  gate
 E  pick
 G  need
COLUMNS
    x         cap       1              need      1
    y         gain      1              need      -1
    on        gain      -2
    flow      gain      1.5            cap       1
    flow      gate      1
    lots      gain      -1             cap       1
    top       gain      1
    size      gain      -3
    a         gain      1              pick      1
    b         pick      1
    c         gain      2              pick      1
    both      gain      1
    spare     gain      0
RHS
    RHS       cap       5.5            pick      1
    RHS       need      2.5
BOUNDS
 LO BND       x         -1
 UP BND       x         4
 FR BND       y
 BV BND       on
 LO BND       flow      2
 SC BND       flow      6
 LO BND       lots      2
 SI BND       lots      4
 FR BND       top
 UP BND       c         0.5
 BV BND       both
 BV BND       spare
SOS
 S2 ramp
    c         3
    a         1
    b         2
INDICATORS
 IF gate      on        0
 IF need      spare     1
PWLOBJ
    x         0         0
    x         3         7.5
    x         4         6
GENCONS
 PWL step
    x         y
    0         0
    3         -1.5
    3         1
    5         -3
 MAX peak
    top
    x
    flow
    2.5
 ABS norm
    size
    y
 AND join
    both
    on
    spare
ENDATA
