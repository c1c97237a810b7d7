sources += files(
  'arithmetic.c',
  'average.c',
  'cursor.c',
  'lexer.c',
  'parser.c',
  'reference.c',
)
