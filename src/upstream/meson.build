sources += files(
  'cache.c',
  'channel.c',
  'link.c',
  'load.c',
  'lookup.c',
  'opener.c',
  'settings.c',
  'units.c',
)
