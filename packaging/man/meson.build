# Each is NAME.scd here, and ends in its section.
man_pages = [
  'libnamepool-preload.8',
  'libnamepool.3',
  'namepool.1',
  'namepoold.8',
  'nss-namepool.8',
]

man_sources = {
  'namepool.conf.5': custom_target(
    input: 'namepool.conf.5.scd.in',
    output: '@BASENAME@',
    command: executable('man-keys', 'keys.c', dependencies: core),
    feed: true,
    capture: true,
  ),
}
foreach page : man_pages
  man_sources += {page: files(page + '.scd')}
endforeach

foreach page, source : man_sources
  custom_target(
    input: source,
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
