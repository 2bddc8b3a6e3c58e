install_data('blocking.c', 'libuv.c',
  install_dir: get_option('datadir') / 'doc/libnamepool-dev/examples',
)

# Built here for the compiler's warnings and the linter. The tests build them as a user would.
executable('example-blocking', 'blocking.c', dependencies: libnamepool)
libuv = dependency('libuv', version: '>= 1.43', required: false)
if libuv.found()
  executable('example-libuv', 'libuv.c', dependencies: [libnamepool, libuv])
endif
