sources += files(
  'database.c',
  'file.c',
  'schema.c',
  'store.c',
)
