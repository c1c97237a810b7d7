sources += files(
  'database.c',
  'file.c',
  'store.c',
)
