sources += files(
  'absences.c',
  'generators.c',
  'inbox.c',
  'json_lexer.c',
  'json_paths.c',
  'json_scan.c',
  'mqtt_packet.c',
  'outbox.c',
  'payload.c',
  'waveform.c',
)

if mosquitto.found()
  # The broker's packets are read from libmosquitto's TLS connection, even with -Dtls=disabled.
  dependencies += dependency('openssl', version: '>= 3.0')
  sources += files(
    'mqtt.c',
    'mqtt_client.c',
    'mqtt_dial.c',
    'mqtt_handshake.c',
    'mqtt_session.c',
    'mqtt_subscriptions.c',
  )
else
  sources += files('mqtt_absent.c')
endif
