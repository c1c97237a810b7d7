liburing = dependency('liburing', required: get_option('tests'))

if liburing.found()
  executable('load', 'load.c', dependencies: [internal, liburing])
endif
executable('floor_server', 'floor_server.c', 'rival.c', 'rival_epoll.c', dependencies: internal)
executable(
  'polling_server',
  ['floor_server.c', 'rival.c', 'rival_epoll.c'],
  c_args: '-DPOLLS=2000',
  dependencies: internal,
)
executable('libevent_server', 'floor_server.c', 'rival.c', 'rival_libevent.c', dependencies: internal)
executable('libmodbus_server', 'libmodbus_server.c', 'rival.c', 'rival_epoll.c', dependencies: libmodbus)
