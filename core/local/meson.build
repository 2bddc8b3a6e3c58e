core_libraries += dependency('ldns')
core_sources += files(
  'blocklist.c',
  'hosts.c',
  'local.c',
  'masterentry.c',
  'masterfile.c',
  'nametable.c',
  'recordpile.c',
  'recordtext.c',
  'reverse.c',
  'rules.c',
  'special.c',
  'zone.c',
  'zones.c',
)
