# Links to the installed library in each of the four ways, with warnings as errors.
cmake_minimum_required(VERSION 3.21)
project(framefuse_tests LANGUAGES C CXX)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
# Warnings in system headers are not shown.
set(CMAKE_NO_SYSTEM_FROM_IMPORTED ON)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Werror)
# Without this, each static link would copy all of the library's debugging information.
add_link_options(-s)

set(example "${PROJECT_SOURCE_DIR}/../../example")
add_subdirectory("${example}" example)

find_package(framefuse REQUIRED)
find_package(Vulkan REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(shared REQUIRED IMPORTED_TARGET framefuse)
pkg_check_modules(static REQUIRED framefuse-static)

add_library(host OBJECT "${example}/host.c" "${example}/material.c")
target_include_directories(host PUBLIC "${example}" ${static_INCLUDE_DIRS})
target_link_libraries(host PUBLIC Vulkan::Vulkan)
target_compile_definitions(host PUBLIC
    "SHADERS=\"${example}/../../../samples/examples/shaders/\""
    "TEST_SHADERS=\"${PROJECT_SOURCE_DIR}/../shaders/\"")

add_executable(embedded_static "${example}/embedded.c")
target_link_libraries(embedded_static PRIVATE host ${static_LDFLAGS_OTHER} ${static_LIBRARIES})

add_executable(api main.c resources.c regions.c passes.c views.c hosting.c misuse.c gpu_driven.c)
target_link_libraries(api PRIVATE host PkgConfig::shared Threads::Threads)

# The example of each past release sees only that release's header.
file(GLOB releases CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/../../../../releases/*/c")
foreach(release ${releases})
    cmake_path(GET release PARENT_PATH folder)
    cmake_path(GET folder FILENAME version)
    file(GLOB sources "${release}/*.c")
    set(program embedded-${version})
    add_executable(${program} ${sources})
    set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY releases)
    target_include_directories(${program} PRIVATE "${release}")
    target_compile_definitions(${program} PRIVATE "SHADERS=\"${folder}/examples/shaders/\"")
    # Frozen sources cannot follow new warnings.
    target_compile_options(${program} PRIVATE -w)
    target_link_libraries(${program} PRIVATE ${shared_LINK_LIBRARIES} Vulkan::Vulkan)
endforeach()

foreach(standard 11 20)
    add_executable(cxx${standard} header.cpp)
    set_target_properties(cxx${standard} PROPERTIES CXX_STANDARD ${standard})
endforeach()
target_link_libraries(cxx11 PRIVATE framefuse::static Vulkan::Headers)
target_link_libraries(cxx20 PRIVATE framefuse::shared Vulkan::Headers)
# It objects to designated initialisers that leave fields zero, which C allows in silence.
target_compile_options(cxx20 PRIVATE -Wno-missing-field-initializers)

# No struct that carries its size ends in padding: a byte added to each must start a new unit.
set(header "${PROJECT_SOURCE_DIR}/../../include/framefuse.h")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
file(READ "${header}" text)
string(REGEX REPLACE "size_t (struct_size;[^}]*)} ([A-Za-z]+);"
    "size_t  \\1 char end; } \\2;
    typedef char \\2_ends_in_padding[offsetof(\\2, end) % __alignof__(\\2) ? -1 : 1];"
    text "${text}")
if(text MATCHES "size_t struct_size" OR NOT text MATCHES "ends_in_padding")
    message(FATAL_ERROR "a struct of ${header} is left unchecked")
endif()
file(GENERATE OUTPUT padding.c CONTENT "${text}")

function(check_padding abi)
    add_library(padding_${abi} OBJECT "${PROJECT_BINARY_DIR}/padding.c")
    # Freestanding, it needs no C library for that ABI.
    target_compile_options(padding_${abi} PRIVATE -ffreestanding ${ARGN})
    target_link_libraries(padding_${abi} PRIVATE Vulkan::Headers)
endfunction()

check_padding(native)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    check_padding(i386 -m32)
    # As on 32-bit Arm and Windows, where `uint64_t` is aligned to 8 bytes.
    check_padding(aligned32 -m32 -malign-double)
endif()
