file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
target_link_libraries(_kernel PRIVATE Python::NumPy)
install(TARGETS _kernel LIBRARY DESTINATION pfsqp)
