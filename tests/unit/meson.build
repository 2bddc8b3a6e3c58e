# One program for each floor: suite name to sources.
unit_suites = {
  'config': files(
    'config/config_test.c', 'config/resolvconf_test.c', 'config/scratch.c',
    'config/textfile_test.c',
  ),
  'local': files(
    'config/scratch.c', 'local/describe.c', 'local/hosts_test.c', 'local/masterfile_test.c',
    'local/special_test.c', 'local/zones_test.c',
  ),
}

foreach name, sources : unit_suites
  suite = executable('test-' + name, sources,
    c_args: '-DNP_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
    dependencies: [core, criterion],
  )
  test(name, suite, timeout: 120)
endforeach
