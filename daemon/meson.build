daemon_sources = files(
  'dns/bind.c',
  'dns/reply.c',
  'dns/request.c',
  'dns/tcp.c',
  'dns/connection.c',
  'dns/udp.c',
  'daemon.c',
  'filewatch.c',
  'iothread.c',
  'main.c',
  'sources.c',
)

jemalloc = dependency('jemalloc', required: get_option('jemalloc'))

namepoold = executable('namepoold', daemon_sources,
  dependencies: [core, jemalloc],
  install: true,
  install_dir: get_option('sbindir'),
)
