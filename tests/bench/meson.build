executable('load', 'load.c', dependencies: internal)
executable('libmodbus_server', 'libmodbus_server.c', dependencies: libmodbus)
