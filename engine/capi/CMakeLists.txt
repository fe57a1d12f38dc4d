# Builds the C library with Cargo, and installs it with its header and its package files:
#   cmake -S engine/capi -B build && cmake --build build && cmake --install build --prefix DIR
cmake_minimum_required(VERSION 3.21)

file(STRINGS "${CMAKE_CURRENT_SOURCE_DIR}/../../Cargo.toml" version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(framefuse VERSION "${version}" LANGUAGES C)

set(FRAMEFUSE_PROFILE release CACHE STRING "The Cargo profile to build")
set(FRAMEFUSE_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Cargo's target folder")
set(FRAMEFUSE_PREBUILT "" CACHE PATH "A folder of libraries that Cargo has built already")

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

if(FRAMEFUSE_PREBUILT)
    set(built "${FRAMEFUSE_PREBUILT}")
else()
    string(REGEX REPLACE "^dev$" debug folder "${FRAMEFUSE_PROFILE}")
    set(built "${FRAMEFUSE_TARGET_DIR}/${folder}")
    find_program(CARGO cargo REQUIRED)
    add_custom_target(cargo ALL
        COMMAND "${CARGO}" build --locked --package framefuse-capi
            --profile "${FRAMEFUSE_PROFILE}" --target-dir "${FRAMEFUSE_TARGET_DIR}"
        WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
        USES_TERMINAL VERBATIM)
endif()

# `system_libraries` are those that Rust's standard library needs.
set(shared "${CMAKE_SHARED_LIBRARY_PREFIX}framefuse_c${CMAKE_SHARED_LIBRARY_SUFFIX}")
set(static "${CMAKE_STATIC_LIBRARY_PREFIX}framefuse_c${CMAKE_STATIC_LIBRARY_SUFFIX}")
set(shared_folder "${CMAKE_INSTALL_LIBDIR}")
if(WIN32)
    # Cargo gives a DLL no prefix, where MinGW would.
    set(shared framefuse_c.dll)
    set(imports "lib${shared}.a")
    if(MSVC)
        set(imports "${shared}.lib")
    endif()
    set(shared_folder "${CMAKE_INSTALL_BINDIR}")
    set(system_libraries ntdll userenv ws2_32 dbghelp)
    install(FILES "${built}/${imports}" DESTINATION "${CMAKE_INSTALL_LIBDIR}")
else()
    set(system_libraries pthread m ${CMAKE_DL_LIBS})
endif()

install(FILES include/framefuse.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES "${built}/${static}" DESTINATION "${CMAKE_INSTALL_LIBDIR}")
install(PROGRAMS "${built}/${shared}" DESTINATION "${shared_folder}")

# Both kinds of package file find the prefix from their own place, so it can move.
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/framefuse")
configure_package_config_file(cmake/framefuse-config.cmake.in framefuse-config.cmake
    INSTALL_DESTINATION "${package_folder}"
    PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR shared_folder)
write_basic_package_version_file(framefuse-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
    "${PROJECT_BINARY_DIR}/framefuse-config.cmake"
    "${PROJECT_BINARY_DIR}/framefuse-config-version.cmake"
    DESTINATION "${package_folder}")

function(install_pkg_config name libs)
    file(RELATIVE_PATH to_libraries "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_LIBDIR}")
    file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
    configure_file(cmake/framefuse.pc.in "${name}.pc" @ONLY)
    install(FILES "${PROJECT_BINARY_DIR}/${name}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endfunction()

list(JOIN system_libraries " -l" system_flags)
install_pkg_config(framefuse "-L\${libdir} -lframefuse_c")
install_pkg_config(framefuse-static "\${libdir}/${static} -l${system_flags}")
