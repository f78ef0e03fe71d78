cmake_minimum_required(VERSION 3.21)
project(fit_and_predict CXX)

find_package(sonde 1.0 REQUIRED)

add_executable(fit_and_predict main.cpp)
target_link_libraries(fit_and_predict PRIVATE sonde::sonde)
