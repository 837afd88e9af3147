g3 1 1 0	# problem unknown
 40 21 1 0 21 	# vars, constraints, objectives, ranges, eqns
 21 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 40 21 21 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 98 21 	# nonzeros in Jacobian, obj. gradient
 10 10	# max name lengths: constraints, variables
 0 19 0 0 0	# common exprs: b,c,o,c1,o1
V40 0 0	#drag[1]
o2	#*
n0.002
o5	#^
v21	#speed[1]
n2
V41 0 0	#drag[2]
o2	#*
n0.002
o5	#^
v22	#speed[2]
n2
V42 0 0	#drag[3]
o2	#*
n0.002
o5	#^
v23	#speed[3]
n2
V43 0 0	#drag[4]
o2	#*
n0.002
o5	#^
v24	#speed[4]
n2
V44 0 0	#drag[5]
o2	#*
n0.002
o5	#^
v25	#speed[5]
n2
V45 0 0	#drag[6]
o2	#*
n0.002
o5	#^
v26	#speed[6]
n2
V46 0 0	#drag[7]
o2	#*
n0.002
o5	#^
v27	#speed[7]
n2
V47 0 0	#drag[8]
o2	#*
n0.002
o5	#^
v28	#speed[8]
n2
V48 0 0	#drag[9]
o2	#*
n0.002
o5	#^
v29	#speed[9]
n2
V49 0 0	#drag[10]
o2	#*
n0.002
o5	#^
v30	#speed[10]
n2
V50 0 0	#drag[11]
o2	#*
n0.002
o5	#^
v31	#speed[11]
n2
V51 0 0	#drag[12]
o2	#*
n0.002
o5	#^
v32	#speed[12]
n2
V52 0 0	#drag[13]
o2	#*
n0.002
o5	#^
v33	#speed[13]
n2
V53 0 0	#drag[14]
o2	#*
n0.002
o5	#^
v34	#speed[14]
n2
V54 0 0	#drag[15]
o2	#*
n0.002
o5	#^
v35	#speed[15]
n2
V55 0 0	#drag[16]
o2	#*
n0.002
o5	#^
v36	#speed[16]
n2
V56 0 0	#drag[17]
o2	#*
n0.002
o5	#^
v37	#speed[17]
n2
V57 0 0	#drag[18]
o2	#*
n0.002
o5	#^
v38	#speed[18]
n2
V58 0 0	#drag[19]
o2	#*
n0.002
o5	#^
v39	#speed[19]
n2
C0	#motion[0]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v1	#thrust[0]
o2	#*
n-0.5
v40	#drag[1]
C1	#motion[1]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v2	#thrust[1]
o2	#*
n-0.5
o0	#+
v40	#drag[1]
v41	#drag[2]
C2	#motion[2]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v3	#thrust[2]
o2	#*
n-0.5
o0	#+
v41	#drag[2]
v42	#drag[3]
C3	#motion[3]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v4	#thrust[3]
o2	#*
n-0.5
o0	#+
v42	#drag[3]
v43	#drag[4]
C4	#motion[4]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v5	#thrust[4]
o2	#*
n-0.5
o0	#+
v43	#drag[4]
v44	#drag[5]
C5	#motion[5]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v6	#thrust[5]
o2	#*
n-0.5
o0	#+
v44	#drag[5]
v45	#drag[6]
C6	#motion[6]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v7	#thrust[6]
o2	#*
n-0.5
o0	#+
v45	#drag[6]
v46	#drag[7]
C7	#motion[7]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v8	#thrust[7]
o2	#*
n-0.5
o0	#+
v46	#drag[7]
v47	#drag[8]
C8	#motion[8]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v9	#thrust[8]
o2	#*
n-0.5
o0	#+
v47	#drag[8]
v48	#drag[9]
C9	#motion[9]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v10	#thrust[9]
o2	#*
n-0.5
o0	#+
v48	#drag[9]
v49	#drag[10]
C10	#motion[10]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v11	#thrust[10]
o2	#*
n-0.5
o0	#+
v49	#drag[10]
v50	#drag[11]
C11	#motion[11]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v12	#thrust[11]
o2	#*
n-0.5
o0	#+
v50	#drag[11]
v51	#drag[12]
C12	#motion[12]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v13	#thrust[12]
o2	#*
n-0.5
o0	#+
v51	#drag[12]
v52	#drag[13]
C13	#motion[13]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v14	#thrust[13]
o2	#*
n-0.5
o0	#+
v52	#drag[13]
v53	#drag[14]
C14	#motion[14]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v15	#thrust[14]
o2	#*
n-0.5
o0	#+
v53	#drag[14]
v54	#drag[15]
C15	#motion[15]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v16	#thrust[15]
o2	#*
n-0.5
o0	#+
v54	#drag[15]
v55	#drag[16]
C16	#motion[16]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v17	#thrust[16]
o2	#*
n-0.5
o0	#+
v55	#drag[16]
v56	#drag[17]
C17	#motion[17]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v18	#thrust[17]
o2	#*
n-0.5
o0	#+
v56	#drag[17]
v57	#drag[18]
C18	#motion[18]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v19	#thrust[18]
o2	#*
n-0.5
o0	#+
v57	#drag[18]
v58	#drag[19]
C19	#motion[19]
o16	#-
o2	#*
o2	#*
n0.05
v0	#time
o0	#+
v20	#thrust[19]
o2	#*
n-0.5
v58	#drag[19]
C20	#distance
o2	#*
o2	#*
n0.05
v0	#time
o54	# sumlist
19	# (n)
v21	#speed[1]
v22	#speed[2]
v23	#speed[3]
v24	#speed[4]
v25	#speed[5]
v26	#speed[6]
v27	#speed[7]
v28	#speed[8]
v29	#speed[9]
v30	#speed[10]
v31	#speed[11]
v32	#speed[12]
v33	#speed[13]
v34	#speed[14]
v35	#speed[15]
v36	#speed[16]
v37	#speed[17]
v38	#speed[18]
v39	#speed[19]
O0 0	#cost
o2	#*
o2	#*
n0.010000000000000002
v0	#time
o54	# sumlist
20	# (n)
o5	#^
v1	#thrust[0]
n2
o5	#^
v2	#thrust[1]
n2
o5	#^
v3	#thrust[2]
n2
o5	#^
v4	#thrust[3]
n2
o5	#^
v5	#thrust[4]
n2
o5	#^
v6	#thrust[5]
n2
o5	#^
v7	#thrust[6]
n2
o5	#^
v8	#thrust[7]
n2
o5	#^
v9	#thrust[8]
n2
o5	#^
v10	#thrust[9]
n2
o5	#^
v11	#thrust[10]
n2
o5	#^
v12	#thrust[11]
n2
o5	#^
v13	#thrust[12]
n2
o5	#^
v14	#thrust[13]
n2
o5	#^
v15	#thrust[14]
n2
o5	#^
v16	#thrust[15]
n2
o5	#^
v17	#thrust[16]
n2
o5	#^
v18	#thrust[17]
n2
o5	#^
v19	#thrust[18]
n2
o5	#^
v20	#thrust[19]
n2
x40	# initial guess
0 40	#time
1 0	#thrust[0]
2 0	#thrust[1]
3 0	#thrust[2]
4 0	#thrust[3]
5 0	#thrust[4]
6 0	#thrust[5]
7 0	#thrust[6]
8 0	#thrust[7]
9 0	#thrust[8]
10 0	#thrust[9]
11 0	#thrust[10]
12 0	#thrust[11]
13 0	#thrust[12]
14 0	#thrust[13]
15 0	#thrust[14]
16 0	#thrust[15]
17 0	#thrust[16]
18 0	#thrust[17]
19 0	#thrust[18]
20 0	#thrust[19]
21 5	#speed[1]
22 5	#speed[2]
23 5	#speed[3]
24 5	#speed[4]
25 5	#speed[5]
26 5	#speed[6]
27 5	#speed[7]
28 5	#speed[8]
29 5	#speed[9]
30 5	#speed[10]
31 5	#speed[11]
32 5	#speed[12]
33 5	#speed[13]
34 5	#speed[14]
35 5	#speed[15]
36 5	#speed[16]
37 5	#speed[17]
38 5	#speed[18]
39 5	#speed[19]
r	#21 ranges (rhs's)
4 0	#motion[0]
4 0	#motion[1]
4 0	#motion[2]
4 0	#motion[3]
4 0	#motion[4]
4 0	#motion[5]
4 0	#motion[6]
4 0	#motion[7]
4 0	#motion[8]
4 0	#motion[9]
4 0	#motion[10]
4 0	#motion[11]
4 0	#motion[12]
4 0	#motion[13]
4 0	#motion[14]
4 0	#motion[15]
4 0	#motion[16]
4 0	#motion[17]
4 0	#motion[18]
4 0	#motion[19]
4 500	#distance
b	#40 bounds (on variables)
2 1	#time
0 -1.3 1	#thrust[0]
0 -1.3 1	#thrust[1]
0 -1.3 1	#thrust[2]
0 -1.3 1	#thrust[3]
0 -1.3 1	#thrust[4]
0 -1.3 1	#thrust[5]
0 -1.3 1	#thrust[6]
0 -1.3 1	#thrust[7]
0 -1.3 1	#thrust[8]
0 -1.3 1	#thrust[9]
0 -1.3 1	#thrust[10]
0 -1.3 1	#thrust[11]
0 -1.3 1	#thrust[12]
0 -1.3 1	#thrust[13]
0 -1.3 1	#thrust[14]
0 -1.3 1	#thrust[15]
0 -1.3 1	#thrust[16]
0 -1.3 1	#thrust[17]
0 -1.3 1	#thrust[18]
0 -1.3 1	#thrust[19]
0 0 14	#speed[1]
0 0 14	#speed[2]
0 0 14	#speed[3]
0 0 14	#speed[4]
0 0 14	#speed[5]
0 0 14	#speed[6]
0 0 14	#speed[7]
0 0 14	#speed[8]
0 0 14	#speed[9]
0 0 14	#speed[10]
0 0 14	#speed[11]
0 0 14	#speed[12]
0 0 14	#speed[13]
0 0 14	#speed[14]
0 0 14	#speed[15]
0 0 14	#speed[16]
0 0 14	#speed[17]
0 0 14	#speed[18]
0 0 14	#speed[19]
k39	#intermediate Jacobian column lengths
21
22
23
24
25
26
27
28
29
30
31
32
33
34
35
36
37
38
39
40
41
44
47
50
53
56
59
62
65
68
71
74
77
80
83
86
89
92
95
J0 3	#motion[0]
0 0
1 0
21 1
J1 4	#motion[1]
0 0
2 0
21 -1
22 1
J2 4	#motion[2]
0 0
3 0
22 -1
23 1
J3 4	#motion[3]
0 0
4 0
23 -1
24 1
J4 4	#motion[4]
0 0
5 0
24 -1
25 1
J5 4	#motion[5]
0 0
6 0
25 -1
26 1
J6 4	#motion[6]
0 0
7 0
26 -1
27 1
J7 4	#motion[7]
0 0
8 0
27 -1
28 1
J8 4	#motion[8]
0 0
9 0
28 -1
29 1
J9 4	#motion[9]
0 0
10 0
29 -1
30 1
J10 4	#motion[10]
0 0
11 0
30 -1
31 1
J11 4	#motion[11]
0 0
12 0
31 -1
32 1
J12 4	#motion[12]
0 0
13 0
32 -1
33 1
J13 4	#motion[13]
0 0
14 0
33 -1
34 1
J14 4	#motion[14]
0 0
15 0
34 -1
35 1
J15 4	#motion[15]
0 0
16 0
35 -1
36 1
J16 4	#motion[16]
0 0
17 0
36 -1
37 1
J17 4	#motion[17]
0 0
18 0
37 -1
38 1
J18 4	#motion[18]
0 0
19 0
38 -1
39 1
J19 3	#motion[19]
0 0
20 0
39 -1
J20 20	#distance
0 0
21 0
22 0
23 0
24 0
25 0
26 0
27 0
28 0
29 0
30 0
31 0
32 0
33 0
34 0
35 0
36 0
37 0
38 0
39 0
G0 21	#cost
0 1
1 0
2 0
3 0
4 0
5 0
6 0
7 0
8 0
9 0
10 0
11 0
12 0
13 0
14 0
15 0
16 0
17 0
18 0
19 0
20 0
