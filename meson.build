project('namepool', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized', 'b_lto=true', 'b_pie=true',
  ],
)

cc = meson.get_compiler('c')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DNP_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wconversion', '-Wformat=2', '-Wmissing-prototypes', '-Wpointer-arith', '-Wshadow',
    '-Wstrict-prototypes', '-Wundef', '-Wvla', '-Wwrite-strings',
    '-fcf-protection', '-fstack-clash-protection', '-fstack-protector-strong',
    '-fvisibility=hidden',
  ),
  language: 'c',
)
if get_option('optimization') != '0' and get_option('b_sanitize') == 'none'
  add_project_arguments('-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', language: 'c')
endif
# ThreadSanitizer cannot follow the shared table's fences; nor can it see the readers' processes.
if get_option('b_sanitize') == 'thread'
  add_project_arguments(cc.get_supported_arguments('-Wno-tsan'), language: 'c')
endif
add_project_link_arguments('-Wl,-z,relro,-z,now', language: 'c')
if get_option('b_lto') and cc.get_id() == 'gcc'
  add_project_link_arguments('-flto=auto', language: 'c') # else it warns of a serial link
endif

root_include = include_directories('.')

subdir('core')
subdir('compat')
subdir('daemon')
subdir('packaging')
subdir('tests')
