sources += files(
  'admission.c',
  'bindings.c',
  'broadcast.c',
  'bus.c',
  'channel.c',
  'client.c',
  'connection.c',
  'datagram.c',
  'lines.c',
  'listener.c',
  'lobby.c',
  'loop_guard.c',
  'parked.c',
  'recheck.c',
  'roster.c',
  'serial.c',
  'server.c',
  'sifter.c',
  'socket.c',
  'stream.c',
  'tty.c',
  'udp.c',
)

if openssl.found()
  sources += files('certificate.c', 'tls.c', 'tls_context.c')
else
  sources += files('tls_absent.c')
endif
