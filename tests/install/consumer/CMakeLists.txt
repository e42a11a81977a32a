# A program of a user's, which tools/install-trials builds against an installation.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX C)

find_package(Gnuradio REQUIRED COMPONENTS blocks)
find_package(gnuradio-thpofdma REQUIRED)

add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE gnuradio::gnuradio-thpofdma gnuradio::gnuradio-blocks)
