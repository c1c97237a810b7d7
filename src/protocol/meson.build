sources += files(
  'describe.c',
  'extent.c',
  'foreign.c',
  'function.c',
  'identity.c',
  'mbap.c',
  'pdu_error.c',
  'reply.c',
  'request.c',
  'rtu.c',
  'tally.c',
)
