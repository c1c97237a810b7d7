sources += files(
  'arithmetic.c',
  'average.c',
  'cursor.c',
  'dependent.c',
  'evaluate.c',
  'lexer.c',
  'parser.c',
  'reference.c',
)
