core_sources += files('cache.c', 'item.c', 'record.c', 'scan.c', 'shard.c', 'snapshot.c')
