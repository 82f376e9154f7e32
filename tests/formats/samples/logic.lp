\ Every construct once. The optimum is 13.25, at x = 3.5, y = 0, flow = 2 and lots = 0.
Maximize
 gain: __pwl(x) + y - 2 on + 1.5 flow - lots + top - 3 size + a + 0 b + 2 c + both + 0 spare
Subject To
 cap: x + flow + lots <= 5.5
 gate: on = 0 -> flow <= 0
 pick: a + b + c = 1
 need: spare = 1 -> x - y >= 2.5
Bounds
 -1 <= x <= 4
 y free
 2 <= flow <= 6
 2 <= lots <= 4
 top free
 c <= 0.5
Binaries
 on both spare
Generals
 lots
Semi-continuous
 flow lots
SOS
 ramp: S2:: c:3 a:1 b:2
PWLObj
 x: (0, 0) (3, 7.5) (4, 6)
General Constraints
 step: y = PWL ( x ) : (0, 0) (3, -1.5) (3, 1) (5, -3)
 peak: top = MAX ( x , flow , 2.5 )
 norm: size = ABS ( y )
 join: both = AND ( on , spare )
End
