sources += files(
  'arithmetic.c',
  'average.c',
  'cursor.c',
  'lexer.c',
  'reference.c',
)
