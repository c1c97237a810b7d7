sources += files(
  'arithmetic.c',
  'average.c',
  'lexer.c',
)
