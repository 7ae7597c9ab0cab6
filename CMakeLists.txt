# The same sources as binding.gyp, for CMake users, sanitizers and fuzzers.
#   npx cmake-js build --out build-cmake [--CDZMT_SANITIZE=address,undefined]
# Run without cmake-js, it builds only the engine and its native tests.
cmake_minimum_required(VERSION 3.18)
project(zstd_mt C CXX)

set(ZMT_SANITIZE "" CACHE STRING "What to pass to -fsanitize=")
option(ZMT_FUZZ "Build the libFuzzer target (needs clang)" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Newer Node exports ZSTD_* symbols of its own: every one of ours stays hidden.
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
find_package(Threads REQUIRED)

# Sets `variable` to the lines that Node prints.
function(ask_node variable)
  execute_process(COMMAND node ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "node ${ARGN} failed")
  endif()
  string(REPLACE "\n" ";" lines "${lines}")
  set(${variable} ${lines} PARENT_SCOPE)
endfunction()

ask_node(zstd_sources deps/print.mjs zstd)
ask_node(engine_sources deps/print.mjs engine)
ask_node(defines deps/print.mjs defines)

add_compile_definitions(${defines})
include_directories(SYSTEM deps/zstd/lib)
include_directories(src)

if(ZMT_SANITIZE)
  # Without forced inlining, an instrumented libzstd compiles in a fraction of the time.
  add_compile_definitions(ZMT_SANITIZE ZSTD_NO_INLINE)
  add_compile_options(-O1 -g1 -fno-omit-frame-pointer -fsanitize=${ZMT_SANITIZE}
    -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${ZMT_SANITIZE})
endif()
if(ZMT_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

if(NOT WIN32)
  enable_language(ASM)
endif()

add_library(zstd OBJECT ${zstd_sources})
target_compile_options(zstd PRIVATE -w)
if(ZMT_SANITIZE MATCHES undefined)
  # libzstd indexes from pointers that lie outside their buffers, on purpose.
  target_compile_options(zstd PRIVATE -fno-sanitize=pointer-overflow)
endif()

# One library, because each of the two calls the other.
add_library(engine STATIC ${engine_sources} $<TARGET_OBJECTS:zstd>)
target_link_libraries(engine PUBLIC Threads::Threads)

if(CMAKE_JS_INC)
  ask_node(binding_sources deps/print.mjs binding)
  add_library(zstd_mt MODULE ${binding_sources} ${CMAKE_JS_SRC})
  set_target_properties(zstd_mt PROPERTIES PREFIX "" SUFFIX ".node")
  ask_node(addon_api -p "require('node-addon-api').include_dir")
  target_include_directories(zstd_mt SYSTEM PRIVATE ${CMAKE_JS_INC} ${addon_api})
  ask_node(binding_defines deps/print.mjs bindingDefines)
  target_compile_definitions(zstd_mt PRIVATE ${binding_defines})
  target_link_libraries(zstd_mt PRIVATE engine ${CMAKE_JS_LIB} ${CMAKE_DL_LIBS})
  if(APPLE)
    target_link_options(zstd_mt PRIVATE -undefined dynamic_lookup)
  elseif(MSVC)
    execute_process(COMMAND ${CMAKE_AR} /def:${CMAKE_JS_NODELIB_DEF}
      /out:${CMAKE_JS_NODELIB_TARGET} ${CMAKE_STATIC_LINKER_FLAGS})
  endif()
endif()

if(EXISTS ${PROJECT_SOURCE_DIR}/test/native)
  # Each file is a program. Those named fuzz_* are libFuzzer's.
  file(GLOB programs test/native/*.cc)
  foreach(program ${programs})
    get_filename_component(name ${program} NAME_WE)
    if(NOT name MATCHES ^fuzz_)
      add_executable(${name} EXCLUDE_FROM_ALL ${program})
      target_link_libraries(${name} PRIVATE engine)
    elseif(ZMT_FUZZ)
      add_executable(${name} ${program})
      target_link_libraries(${name} PRIVATE engine -fsanitize=fuzzer)
    endif()
  endforeach()
  target_link_options(failed_allocations PRIVATE -Wl,--wrap=malloc,--wrap=calloc)
endif()
