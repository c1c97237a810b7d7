sources += files(
  'cache.c',
  'channel.c',
  'load.c',
  'lookup.c',
  'opener.c',
  'settings.c',
  'units.c',
)
