# One program for each floor: suite name to sources.
unit_suites = {
  'base': files(
    'base/address_test.c', 'base/log_test.c', 'base/memory_test.c', 'base/shared_test.c',
  ),
  'loop': files('loop/heap_test.c', 'loop/loop_test.c', 'loop/pool_test.c'),
  'wire': files(
    'wire/generate.c', 'wire/message_test.c', 'wire/name_test.c', 'wire/properties_test.c',
  ),
  'config': files(
    'config/config_test.c', 'config/resolvconf_test.c', 'config/scratch.c',
    'config/textfile_test.c',
  ),
  'dnssec': files(
    'config/scratch.c', 'dnssec/anchors_test.c', 'dnssec/chain_test.c', 'dnssec/denial_test.c',
    'dnssec/signature_test.c', 'dnssec/synthesis_test.c', 'dnssec/world.c',
  ),
  'cache': files(
    'cache/fixture.c', 'cache/load_test.c', 'cache/rules_test.c', 'cache/snapshot_test.c',
    'config/scratch.c',
  ),
  'local': files(
    'config/scratch.c', 'local/describe.c', 'local/hosts_test.c', 'local/masterfile_test.c',
    'local/special_test.c', 'local/zones_test.c',
  ),
  'tally': files('../../daemon/tally/busiest.c', 'tally/busiest_test.c', 'tally/counters_test.c'),
  'gai': files('gai/files_test.c', 'gai/resolve_test.c'),
  'compat': protocol_sources + view_sources + files(
    '../../daemon/socket/table.c', 'compat/protocol_test.c', 'compat/settings_test.c',
    'compat/table_test.c',
  ),
  'library': files(
    'config/scratch.c', 'library/memory_test.c', 'library/question_test.c',
    'library/records_test.c', 'library/resolver_test.c',
  ),
}

foreach name, sources : unit_suites
  suite = executable('test-' + name, sources, 'tsan_arena.c',
    c_args: '-DNP_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
    dependencies: [name == 'library' ? library_parts : core, criterion],
    link_args: name == 'library' ? '-Wl,--wrap=malloc,--wrap=calloc' : [],
  )
  test(name, suite, timeout: 120)
endforeach
