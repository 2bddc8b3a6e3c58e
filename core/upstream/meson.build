core_libraries += [dependency('libssl', version: '>= 3.0'), dependency('libnghttp2', version: '>= 1.47')]
core_sources += files(
  'channel.c',
  'dial.c',
  'doh.c',
  'dot.c',
  'exchange.c',
  'health.c',
  'plain.c',
  'tls.c',
  'udpsocket.c',
)
