core_sources += files(
  'delegation.c',
  'forward.c',
  'hints.c',
  'iterate.c',
  'provenance.c',
  'roster.c',
  'routes.c',
  'scrub.c',
  'settle.c',
  'step.c',
  'task.c',
  'trace.c',
)
