sources += files(
  'arithmetic.c',
  'average.c',
  'cursor.c',
  'evaluate.c',
  'lexer.c',
  'parser.c',
  'reference.c',
)
