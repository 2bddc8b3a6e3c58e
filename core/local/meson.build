core_libraries += dependency('ldns')
core_sources += files(
  'hosts.c',
  'local.c',
  'masterentry.c',
  'masterfile.c',
  'nametable.c',
  'recordpile.c',
  'recordtext.c',
  'reverse.c',
  'special.c',
  'zone.c',
  'zones.c',
)
