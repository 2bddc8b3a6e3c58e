core_sources += files('exchange.c', 'health.c')
