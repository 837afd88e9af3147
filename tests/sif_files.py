"""A SIF file of our own: the least (x₁ − 1)² + … + (xₙ − 1)², with x ≥ 0."""

BOWL = """\
NAME          BOWL
*   classification SBR2-AN-V-0
 IE N                   2              $-PARAMETER
 IE 1                   1
VARIABLES
 DO I         1                        N
 X  X(I)
 ND
GROUPS
 DO I         1                        N
 XN G(I)      X(I)      1.0
 ND
CONSTANTS
 X  BOWL      'DEFAULT' 1.0
GROUP TYPE
 GV SQUARE    T
GROUP USES
 XT 'DEFAULT' SQUARE
ENDATA
GROUPS        BOWL
INDIVIDUALS
 T  SQUARE
 F                      T * T
 G                      T + T
 H                      2.0
ENDATA
"""
