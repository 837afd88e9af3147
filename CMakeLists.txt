cmake_minimum_required(VERSION 3.18)
project(pfsqp LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)

add_subdirectory(solver/kernel)
add_subdirectory(problems/reader)
