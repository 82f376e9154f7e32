g3 1 1 0	# (x - 1)^2 + y^2 / 2 + 3 z - u, with a box pair, an upper pair and a set
 5 4 1 1 0
 0 1 2 0 1 0
 0 0
 0 2 0
 0 0 0 1
 0 1 0 0 0
 8 2
 0 0
 0 0 1 0 0
S0 2 sosno
3 1
4 1
S4 2 ref
3 1.5
4 2.5
V5 1 0
0 1
n-1
C0
n0
C1
n0.5
C2
o16
v1
C3
s1
O0 0
o54
3
o5
v5
n2
o3
o2
v1
v1
n2
o39
n4
d1
0 0
x1
1 0.5
r
0 1 6
5 3 3
5 2 2
1 8
b
3
1 4
0 -1 2
0 0 3
2 0
k4
3
4
5
7
J0 3
0 1
1 1
4 1
J1 2
0 1
3 -1
J2 1
0 1
J3 2
2 2
3 1
G0 2
3 -1
4 3
