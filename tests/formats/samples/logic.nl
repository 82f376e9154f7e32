g3 1 1 0	# maximise abs(x0 - 1) + max(x1, 2 x2, 0.5) + x1
 3 2 1 0 0	# with abs(x0 - x1) + x2 <= 2, min(x0, x2) >= -1, and x1, x2, x0 in an SOS2 set
 2 1
 0 0
 3 3 3
 0 0 0 1
 0 0 0 0 0
 5 3
 0 0
 0 0 0 0 0
S0 3 sosno
0 -1
1 -1
2 -1
S4 2 ref
0 2.5
2 1
C0
o15
o1
v0
v1
C1
o11
2
v0
v2
O0 1
o0
o15
o1
v0
n1
o12
3
v1
o2
n2
v2
n0.5
r
1 2
2 -1
b
0 -2 3
0 -2 3
0 -2 3
k2
2
3
J0 3
0 0
1 0
2 1
J1 2
0 0
2 0
G0 3
0 0
1 1
2 0
