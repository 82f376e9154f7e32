* The same model as in model.lp.
NAME          sample
OBJSENSE
    MAX
ROWS
 N  profit
 L  cap
 G  link
 E  band
COLUMNS
    x         profit             1.5   cap                  1
    x         link                 1   band                 1
    y         profit               3   cap                  1
    y         band                 1
    MARKER    'MARKER'                 'INTORG'
    z         profit               1   cap                  1
    MARKER    'MARKER'                 'INTEND'
    w         profit              -1   link                 1
    u         profit            0.25
RHS
    RHS       profit            -6.5   cap                4.5
    RHS       link                -3   band                 1
RANGES
    RNG       band                 2
BOUNDS
 LO BND       x                   -1
 UP BND       x                    3
 UP BND       z                    7
 FR BND       w
 UP BND       u                    1
SOS
 S1 one
    x                              1
    y                              2
    z                              3
 S1 two
    w                              1
    u                              2
QUADOBJ
    x         x                   -2
    x         y                  0.5
    y         y                   -1
ENDATA
