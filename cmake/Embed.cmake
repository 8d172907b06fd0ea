# embed_files(LAYER FUNCTION FOLDER PATTERN [FILE...]) compiles text files into a layer: those in the folder that match,
# and any others under their bare names.
# daemon/LAYER/FUNCTION.hpp declares the function that returns them.
function(embed_files layer function folder pattern)
  file(GLOB_RECURSE names RELATIVE ${folder} CONFIGURE_DEPENDS ${folder}/${pattern})
  set(entries "")
  foreach(name IN LISTS names ARGN)
    cmake_path(ABSOLUTE_PATH name BASE_DIRECTORY ${folder} OUTPUT_VARIABLE path)
    if(IS_ABSOLUTE ${name})
      cmake_path(GET path FILENAME name)
    endif()
    file(READ ${path} content)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
    string(APPEND entries "{\"${name}\", R\"embedded(${content})embedded\"},\n")
  endforeach()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
#include "@layer@/@function@.hpp"
std::span<const m2m::EmbeddedFile> m2m::@layer@::@function@() {
  static const EmbeddedFile files[] = {@entries@};
  return files;
}
]])
  target_sources(${layer} PRIVATE ${source})
  set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings)
endfunction()
