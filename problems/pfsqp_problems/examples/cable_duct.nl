g3 1 1 0	# problem unknown
 11 16 1 0 1 	# vars, constraints, objectives, ranges, eqns
 15 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 11 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 56 1 	# nonzeros in Jacobian, obj. gradient
 10 4	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#inside[0]
o54	# sumlist
3	# (n)
o5	#^
v1	#x[0]
n2
o5	#^
v6	#y[0]
n2
o16	#-
o5	#^
o0	#+
v0	#duct
n-1
n2
C1	#inside[1]
o54	# sumlist
3	# (n)
o5	#^
v2	#x[1]
n2
o5	#^
v7	#y[1]
n2
o16	#-
o5	#^
o0	#+
v0	#duct
n-1.2
n2
C2	#inside[2]
o54	# sumlist
3	# (n)
o5	#^
v3	#x[2]
n2
o5	#^
v8	#y[2]
n2
o16	#-
o5	#^
o0	#+
v0	#duct
n-1.4
n2
C3	#inside[3]
o54	# sumlist
3	# (n)
o5	#^
v4	#x[3]
n2
o5	#^
v9	#y[3]
n2
o16	#-
o5	#^
o0	#+
v0	#duct
n-1.6
n2
C4	#inside[4]
o54	# sumlist
3	# (n)
o5	#^
v5	#x[4]
n2
o5	#^
v10	#y[4]
n2
o16	#-
o5	#^
o0	#+
v0	#duct
n-1.8
n2
C5	#apart[0,1]
o0	#+
o5	#^
o0	#+
v1	#x[0]
o2	#*
n-1
v2	#x[1]
n2
o5	#^
o0	#+
v6	#y[0]
o2	#*
n-1
v7	#y[1]
n2
C6	#apart[0,2]
o0	#+
o5	#^
o0	#+
v1	#x[0]
o2	#*
n-1
v3	#x[2]
n2
o5	#^
o0	#+
v6	#y[0]
o2	#*
n-1
v8	#y[2]
n2
C7	#apart[0,3]
o0	#+
o5	#^
o0	#+
v1	#x[0]
o2	#*
n-1
v4	#x[3]
n2
o5	#^
o0	#+
v6	#y[0]
o2	#*
n-1
v9	#y[3]
n2
C8	#apart[0,4]
o0	#+
o5	#^
o0	#+
v1	#x[0]
o2	#*
n-1
v5	#x[4]
n2
o5	#^
o0	#+
v6	#y[0]
o2	#*
n-1
v10	#y[4]
n2
C9	#apart[1,2]
o0	#+
o5	#^
o0	#+
v2	#x[1]
o2	#*
n-1
v3	#x[2]
n2
o5	#^
o0	#+
v7	#y[1]
o2	#*
n-1
v8	#y[2]
n2
C10	#apart[1,3]
o0	#+
o5	#^
o0	#+
v2	#x[1]
o2	#*
n-1
v4	#x[3]
n2
o5	#^
o0	#+
v7	#y[1]
o2	#*
n-1
v9	#y[3]
n2
C11	#apart[1,4]
o0	#+
o5	#^
o0	#+
v2	#x[1]
o2	#*
n-1
v5	#x[4]
n2
o5	#^
o0	#+
v7	#y[1]
o2	#*
n-1
v10	#y[4]
n2
C12	#apart[2,3]
o0	#+
o5	#^
o0	#+
v3	#x[2]
o2	#*
n-1
v4	#x[3]
n2
o5	#^
o0	#+
v8	#y[2]
o2	#*
n-1
v9	#y[3]
n2
C13	#apart[2,4]
o0	#+
o5	#^
o0	#+
v3	#x[2]
o2	#*
n-1
v5	#x[4]
n2
o5	#^
o0	#+
v8	#y[2]
o2	#*
n-1
v10	#y[4]
n2
C14	#apart[3,4]
o0	#+
o5	#^
o0	#+
v4	#x[3]
o2	#*
n-1
v5	#x[4]
n2
o5	#^
o0	#+
v9	#y[3]
o2	#*
n-1
v10	#y[4]
n2
C15	#upright
n0
O0 0	#width
n0
x11	# initial guess
0 5	#duct
1 2.0	#x[0]
2 0.6306447247905373	#x[1]
3 -1.6022872310938674	#x[2]
4 -1.6411187146791215	#x[3]
5 0.5673243709264525	#x[4]
6 0.0	#y[0]
7 1.8979692387111724	#y[1]
8 1.196944288207913	#y[2]
9 -1.1431226374846875	#y[3]
10 -1.917848549326277	#y[4]
r	#16 ranges (rhs's)
1 0	#inside[0]
1 0	#inside[1]
1 0	#inside[2]
1 0	#inside[3]
1 0	#inside[4]
2 4.840000000000001	#apart[0,1]
2 5.76	#apart[0,2]
2 6.760000000000001	#apart[0,3]
2 7.839999999999999	#apart[0,4]
2 6.759999999999998	#apart[1,2]
2 7.839999999999999	#apart[1,3]
2 9.0	#apart[1,4]
2 9.0	#apart[2,3]
2 10.240000000000002	#apart[2,4]
2 11.560000000000002	#apart[3,4]
4 0	#upright
b	#11 bounds (on variables)
2 1.8	#duct
3	#x[0]
3	#x[1]
3	#x[2]
3	#x[3]
3	#x[4]
3	#y[0]
3	#y[1]
3	#y[2]
3	#y[3]
3	#y[4]
k10	#intermediate Jacobian column lengths
5
10
15
20
25
30
36
41
46
51
J0 3	#inside[0]
0 0
1 0
6 0
J1 3	#inside[1]
0 0
2 0
7 0
J2 3	#inside[2]
0 0
3 0
8 0
J3 3	#inside[3]
0 0
4 0
9 0
J4 3	#inside[4]
0 0
5 0
10 0
J5 4	#apart[0,1]
1 0
2 0
6 0
7 0
J6 4	#apart[0,2]
1 0
3 0
6 0
8 0
J7 4	#apart[0,3]
1 0
4 0
6 0
9 0
J8 4	#apart[0,4]
1 0
5 0
6 0
10 0
J9 4	#apart[1,2]
2 0
3 0
7 0
8 0
J10 4	#apart[1,3]
2 0
4 0
7 0
9 0
J11 4	#apart[1,4]
2 0
5 0
7 0
10 0
J12 4	#apart[2,3]
3 0
4 0
8 0
9 0
J13 4	#apart[2,4]
3 0
5 0
8 0
10 0
J14 4	#apart[3,4]
4 0
5 0
9 0
10 0
J15 1	#upright
6 1
G0 1	#width
0 2
