cmake_minimum_required(VERSION 3.18)
project(pfsqp_kernel LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
install(TARGETS _kernel LIBRARY DESTINATION pfsqp)
