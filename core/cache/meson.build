core_sources += files('cache.c', 'item.c', 'shard.c')
