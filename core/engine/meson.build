core_sources += files('engine.c', 'flights.c', 'job.c', 'lane.c', 'lookup.c', 'probe.c', 'setup.c', 'upkeep.c', 'walk.c')
