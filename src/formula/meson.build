sources += files(
  'arithmetic.c',
  'average.c',
  'compile.c',
  'cursor.c',
  'dependent.c',
  'evaluate.c',
  'formulas.c',
  'lexer.c',
  'order.c',
  'parser.c',
  'readers.c',
  'reference.c',
)
