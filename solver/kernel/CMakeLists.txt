file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
install(TARGETS _kernel LIBRARY DESTINATION pfsqp)
