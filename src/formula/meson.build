sources += files(
  'arithmetic.c',
  'average.c',
  'compile.c',
  'cursor.c',
  'dependent.c',
  'evaluate.c',
  'lexer.c',
  'order.c',
  'parser.c',
  'reference.c',
)
