core_sources += files('heap.c', 'loop.c', 'pool.c')
