sources += files(
  'channel.c',
  'lookup.c',
  'opener.c',
  'settings.c',
  'units.c',
)
