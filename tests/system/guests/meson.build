# Programs that resolve under the shim or the NSS module. Sanitizer builds do not use them.
if get_option('b_sanitize') == 'none'
  executable('guest', 'guest.c', include_directories: root_include)
  executable('guest-asan', 'guest.c', include_directories: root_include,
    c_args: '-fsanitize=address', link_args: '-fsanitize=address', override_options: ['b_lto=false'],
  )
  executable('nss-caller', 'nss_caller.c', include_directories: root_include)
  shared_module('guest-plugin', 'plugin.c', include_directories: root_include)
  shared_library('nss_foreign', 'foreign_module.c', soversion: '2',
    include_directories: root_include,
  )
endif
