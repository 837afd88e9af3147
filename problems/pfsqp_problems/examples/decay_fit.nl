g3 1 1 0	# problem unknown
 4 1 1 0 0 	# vars, constraints, objectives, ranges, eqns
 0 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 4 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 2 4 	# nonzeros in Jacobian, obj. gradient
 6 10	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#order
n0
O0 0	#misfit
o54	# sumlist
20	# (n)
o5	#^
o54	# sumlist
3	# (n)
v0	#size[slow]
v1	#size[fast]
n-5.0
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-0.25
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-0.25
v3	#rate[fast]
n-3.8025462835493005
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-0.5
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-0.5
v3	#rate[fast]
n-3.0531404719494564
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-0.75
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-0.75
v3	#rate[fast]
n-2.559555316889898
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-1
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-1
v3	#rate[fast]
n-2.201525497193019
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-1.25
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-1.25
v3	#rate[fast]
n-1.9178425983726504
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-1.5
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-1.5
v3	#rate[fast]
n-1.6912020369357355
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-1.75
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-1.75
v3	#rate[fast]
n-1.5154652383202223
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-2.0
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-2.0
v3	#rate[fast]
n-1.371897518054498
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-2.25
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-2.25
v3	#rate[fast]
n-1.2372511763523637
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-2.5
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-2.5
v3	#rate[fast]
n-1.1059720793306205
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-2.75
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-2.75
v3	#rate[fast]
n-0.9913364354357483
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-3.0
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-3.0
v3	#rate[fast]
n-0.9020277011423373
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-3.25
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-3.25
v3	#rate[fast]
n-0.8266831358548984
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-3.5
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-3.5
v3	#rate[fast]
n-0.7479795332887559
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-3.75
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-3.75
v3	#rate[fast]
n-0.6657594836993685
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-4.0
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-4.0
v3	#rate[fast]
n-0.5958861249177141
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-4.25
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-4.25
v3	#rate[fast]
n-0.5463641565960862
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-4.5
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-4.5
v3	#rate[fast]
n-0.5048774303075875
n2
o5	#^
o54	# sumlist
3	# (n)
o2	#*
v0	#size[slow]
o44	#exp
o2	#*
n-4.75
v2	#rate[slow]
o2	#*
v1	#size[fast]
o44	#exp
o2	#*
n-4.75
v3	#rate[fast]
n-0.45556086578495153
n2
x4	# initial guess
0 1	#size[slow]
1 1	#size[fast]
2 0.1	#rate[slow]
3 1	#rate[fast]
r	#1 ranges (rhs's)
1 0	#order
b	#4 bounds (on variables)
2 0	#size[slow]
2 0	#size[fast]
3	#rate[slow]
3	#rate[fast]
k3	#intermediate Jacobian column lengths
0
0
1
J0 2	#order
2 2
3 -1
G0 4	#misfit
0 0
1 0
2 0
3 0
