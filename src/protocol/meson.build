sources += files(
  'describe.c',
  'extent.c',
  'fault.c',
  'foreign.c',
  'function.c',
  'identity.c',
  'mbap.c',
  'reply.c',
  'request.c',
  'rtu.c',
  'tally.c',
)
