sources += files(
  'cache.c',
  'channel.c',
  'lookup.c',
  'opener.c',
  'settings.c',
  'units.c',
)
