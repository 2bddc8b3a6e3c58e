foreach tool : ['echo', 'gai', 'load', 'soak']
  executable('bench-' + tool, tool + '.c', include_directories: root_include)
endforeach
