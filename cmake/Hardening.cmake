# Debian's hardening flags. They belong to every release build, so that the tests run the code that is packaged.
if(CMAKE_BUILD_TYPE STREQUAL Release)
  # Ubuntu's compiler sets a level of its own.
  add_compile_options(-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -fstack-protector-strong -fstack-clash-protection)
  add_link_options(LINKER:-z,relro,-z,now)
endif()
