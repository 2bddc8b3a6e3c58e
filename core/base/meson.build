core_sources += files(
  'address.c',
  'arena.c',
  'brlock.c',
  'error.c',
  'hash.c',
  'log.c',
  'random.c',
)
