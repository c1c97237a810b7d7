sources += files(
  'generators/generators.c',
  'generators/waveform.c',
  'mqtt/command_queue.c',
  'mqtt/connection/packet.c',
  'mqtt/inbox.c',
  'mqtt/json/lexer.c',
  'mqtt/json/paths.c',
  'mqtt/json/scan.c',
  'mqtt/log_events.c',
  'mqtt/missing_values.c',
  'mqtt/outage.c',
  'mqtt/outbox.c',
  'mqtt/payload.c',
  'mqtt/remote_writes.c',
  'mqtt/replay.c',
  'mqtt/settings.c',
  'mqtt/topic.c',
)

if mosquitto.found()
  # The broker's packets are read from libmosquitto's TLS connection, even with -Dtls=disabled.
  dependencies += dependency('openssl', version: '>= 3.0')
  sources += files(
    'mqtt/connection/client.c',
    'mqtt/connection/connector.c',
    'mqtt/connection/handshake.c',
    'mqtt/mqtt.c',
    'mqtt/session.c',
    'mqtt/subscriptions.c',
  )
else
  sources += files('mqtt/mqtt_absent.c')
endif
