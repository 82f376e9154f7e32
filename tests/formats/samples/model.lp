\ Problem name: sample
Maximize
 profit: 1.5 x + 3 y + z - w + 0.25 u + [ - 2 x^2 + x * y - y^2 ] / 2 + 6.5
Subject To
 cap: x + y + z <= 4.5
 link: x + w >= -3
 band: 1 <= x + y <= 3
Bounds
 -1 <= x <= 3
 z <= 7
 w free
 u <= 1
Generals
 z
SOS
 one: S1:: x:1 y:2 z:3
 two: S1:: w:1 u:2
End
