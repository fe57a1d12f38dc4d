# cmake -S engine/capi/example -B build-example -DCMAKE_PREFIX_PATH=DIR
cmake_minimum_required(VERSION 3.21)
project(embedded LANGUAGES C)

find_package(framefuse 0.1 REQUIRED)
find_package(Vulkan REQUIRED)

add_executable(embedded embedded.c host.c material.c)
target_link_libraries(embedded PRIVATE framefuse::shared Vulkan::Vulkan)
target_compile_definitions(embedded PRIVATE
    "SHADERS=\"${PROJECT_SOURCE_DIR}/../../../samples/examples/shaders/\"")
