file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_reader NOMINSIZE LTO NB_DOMAIN pfsqp_reader ${sources})
if(NOT MSVC)
  # Without errno, square roots are vectorised. Without fusing, every machine rounds alike.
  target_compile_options(_reader PRIVATE -fno-math-errno -ffp-contract=off)
endif()
install(TARGETS _reader LIBRARY DESTINATION pfsqp_problems/nl)
