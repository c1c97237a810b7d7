sources += files(
  'bindings.c',
  'listener.c',
  'listener_set.c',
  'log_events.c',
  'rtu_scanner.c',
  'serial/bus.c',
  'serial/port.c',
  'serial/port_set.c',
  'serial/timing.c',
  'serial/tty.c',
  'server.c',
  'settings.c',
  'socket.c',
  'tcp/admission.c',
  'tcp/buffered_socket.c',
  'tcp/close_log.c',
  'tcp/connection.c',
  'tcp/connection_lifecycle.c',
  'tcp/connection_table.c',
  'tcp/stream.c',
  'tcp/tcp_socket.c',
  'tls/handshake_pool.c',
  'tls/recheck.c',
  'udp/datagram.c',
  'udp/loop_guard.c',
  'udp/udp.c',
)

if openssl.found()
  sources += files('tls/certificate.c', 'tls/context.c', 'tls/file_problems.c', 'tls/tls.c')
else
  sources += files('tls/tls_absent.c')
endif
