foreach tool : ['echo', 'gai', 'load']
  executable('bench-' + tool, tool + '.c', include_directories: root_include)
endforeach
