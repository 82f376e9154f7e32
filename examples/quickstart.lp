\ The model of quickstart.py. The SOS1 set says that x or y must be zero.
Maximize
 profit: 3 x + 2 y
Subject To
 total: x + y <= 4
 limit: x <= 3
SOS
 either: S1:: x:1 y:2
End
