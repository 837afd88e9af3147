file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(PFSQP_SANITIZE)
  nanobind_add_module(_pfsqp_reader NOMINSIZE NOSTRIP NB_DOMAIN pfsqp_reader ${sources})
  sanitize(_pfsqp_reader)
else()
  nanobind_add_module(_pfsqp_reader NOMINSIZE LTO NB_DOMAIN pfsqp_reader ${sources})
endif()
if(NOT MSVC)
  # Without errno, square roots are vectorised. Without fusing, every machine rounds alike.
  target_compile_options(_pfsqp_reader PRIVATE -fno-math-errno -ffp-contract=off)
endif()
target_link_libraries(_pfsqp_reader PRIVATE Python::NumPy)
# Inside pfsqp_problems, it would split an editable install of that package over two folders.
install(TARGETS _pfsqp_reader LIBRARY DESTINATION .)
