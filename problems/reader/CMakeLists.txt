option(PFSQP_SANITIZE "Check the reader for bad addresses and undefined behaviour" OFF)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(PFSQP_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  nanobind_add_module(_pfsqp_reader NOMINSIZE NOSTRIP NB_DOMAIN pfsqp_reader ${sources})
  target_compile_options(_pfsqp_reader PRIVATE -O1 -g1 -D_GLIBCXX_ASSERTIONS ${sanitizers})
  target_link_options(_pfsqp_reader PRIVATE ${sanitizers})
else()
  nanobind_add_module(_pfsqp_reader NOMINSIZE LTO NB_DOMAIN pfsqp_reader ${sources})
endif()
if(NOT MSVC)
  # Without errno, square roots are vectorised. Without fusing, every machine rounds alike.
  target_compile_options(_pfsqp_reader PRIVATE -fno-math-errno -ffp-contract=off)
endif()
# Inside pfsqp_problems, it would split an editable install of that package over two folders.
install(TARGETS _pfsqp_reader LIBRARY DESTINATION .)
