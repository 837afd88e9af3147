# `make sanitize` builds the kernel and the .nl reader with GCC's address and undefined-behaviour
# sanitizers, and the kernel with warnings as errors. It feeds the reader damaged files, and runs the
# tests of both.
.PHONY: sanitize

MUTANTS ?= 30000
SANITIZED := build/sanitized
# The sanitizers take memory of their own, and end the process at a huge request.
OF_MEMORY := fit_in_800_mb or cannot_fit

# With -S, Python does not see the editable install. It is not built with the sanitizers itself, so
# their library is preloaded, and that of C++ so that exceptions can be intercepted.
SANITIZED_PYTHON = \
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:max_allocation_size_mb=1024 PYTHONMALLOC=malloc \
	PYTHONPATH="$(CURDIR)/$(SANITIZED):$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
	$(BIN)/python -S

sanitize: $(INSTALLED)
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(SANITIZED) . \
		--config-settings cmake.define.PFSQP_SANITIZE=ON --config-settings install.strip=false
	$(SANITIZED_PYTHON) tests/nl_mutation.py $(SANITIZED) 1 $(MUTANTS)
	$(SANITIZED_PYTHON) -m pytest --quiet --capture=sys -k "not ($(OF_MEMORY))" tests/solver \
		$(filter-out %mutation.py,$(wildcard tests/problems/test_nl_*.py))
