foreach tool : ['echo', 'gai', 'load', 'paced', 'soak', 'stream']
  executable('bench-' + tool, tool + '.c',
    include_directories: root_include,
    dependencies: cc.find_library('m'),
  )
endforeach
executable('bench-cache', 'cache.c', dependencies: core)
