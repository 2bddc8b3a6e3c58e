# systemd looks under lib/ whatever libdir is.
install_data('systemd/namepool.socket', install_dir: 'lib/systemd/system')
install_data('systemd/namepool.sysusers', rename: 'namepool.conf', install_dir: 'lib/sysusers.d')
configure_file(
  input: 'systemd/namepool.service.in',
  output: '@BASENAME@',
  configuration: {'sbindir': get_option('prefix') / get_option('sbindir')},
  install_dir: 'lib/systemd/system',
)

# Not into /etc, where a second install would overwrite what was edited.
install_data('namepool.conf', install_dir: get_option('datadir') / 'doc/namepool/examples')

subdir('examples')

install_data('completion/namepool.bash',
  rename: 'namepool',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)

scdoc = find_program('scdoc', required: get_option('man'))
if scdoc.found()
  subdir('man')
endif

# For packaging/try.
executable('namepool-demo', 'demo/demo.c')
