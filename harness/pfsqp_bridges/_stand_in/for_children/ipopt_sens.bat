@"%PFSQP_STAND_IN_PYTHON%" -P -c "import sys, pfsqp_bridges.command as c; del sys.argv[0]; sys.exit(c.main())" ipopt_sens %*
