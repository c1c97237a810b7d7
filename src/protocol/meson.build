sources += files(
  'describe.c',
  'diagnostics.c',
  'extent.c',
  'function.c',
  'identity.c',
  'mbap.c',
  'pdu_error.c',
  'reply.c',
  'request.c',
  'rtu.c',
  'transport.c',
  'wrong_protocol.c',
)
