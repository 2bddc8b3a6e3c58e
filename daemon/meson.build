daemon_sources = files(
  'dns/bind.c',
  'dns/listeners.c',
  'dns/reply.c',
  'dns/request.c',
  'dns/tcp.c',
  'dns/connection.c',
  'dns/udp.c',
  'socket/caller.c',
  'socket/inquiry.c',
  'socket/listener.c',
  'socket/server.c',
  'socket/surroundings.c',
  'socket/table.c',
  'socket/translate.c',
  'socket/users.c',
  'daemon.c',
  'filewatch.c',
  'iothread.c',
  'main.c',
  'sources.c',
  'service/activation.c',
  'service/notify.c',
  'service/privilege.c',
  'service/watchdog.c',
)

jemalloc = dependency('jemalloc', required: get_option('jemalloc'))

namepoold = executable('namepoold', daemon_sources,
  dependencies: [core, protocol, jemalloc],
  install: true,
  install_dir: get_option('sbindir'),
)
