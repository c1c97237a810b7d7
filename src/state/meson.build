sources += files(
  'backup.c',
  'columns.c',
  'database.c',
  'file.c',
  'folder.c',
  'schema.c',
  'store.c',
  'stored_points.c',
)
