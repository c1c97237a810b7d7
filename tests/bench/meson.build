liburing = dependency('liburing', required: get_option('tests'))

if liburing.found()
  executable('load', 'load.c', dependencies: [internal, liburing])
endif
executable('libmodbus_server', 'libmodbus_server.c', dependencies: libmodbus)
