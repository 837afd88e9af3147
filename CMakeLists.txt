cmake_minimum_required(VERSION 3.18)
project(pfsqp LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)

option(PFSQP_SANITIZE "Check for bad addresses and undefined behaviour" OFF)
function(sanitize target)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(${target} PRIVATE -O1 -g1 -D_GLIBCXX_ASSERTIONS ${sanitizers})
  target_link_options(${target} PRIVATE ${sanitizers})
endfunction()

add_subdirectory(solver/kernel)
add_subdirectory(problems/reader)
