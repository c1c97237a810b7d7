sources += files(
  'lookup.c',
  'opener.c',
  'settings.c',
)
