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
  sources += files('mqtt.c', 'mqtt_dial.c', 'mqtt_session.c')
else
  sources += files('mqtt_absent.c')
endif
