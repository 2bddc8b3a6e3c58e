# One program for each floor: suite name to sources.
unit_suites = {}

foreach name, sources : unit_suites
  test(name, executable('test-' + name, sources, dependencies: [core, criterion]), timeout: 120)
endforeach
