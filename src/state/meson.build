sources += files(
  'backup.c',
  'database.c',
  'file.c',
  'schema.c',
  'store.c',
)
