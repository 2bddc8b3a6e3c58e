core_sources += files('counters.c', 'engine.c', 'flights.c', 'job.c', 'lane.c', 'lookup.c', 'probe.c', 'setup.c', 'upkeep.c', 'walk.c')
