cmake_minimum_required(VERSION 3.16)
project(cancel C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(hushband REQUIRED IMPORTED_TARGET hushband>=0.1)

add_executable(cancel cancel.c)
target_link_libraries(cancel PRIVATE PkgConfig::hushband)
